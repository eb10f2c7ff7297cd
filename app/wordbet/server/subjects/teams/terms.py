"""A campaign's terms. A team accepts each text once, which then counts in every round of a series that has it.

If a campaign's terms change under a team that had accepted them, it is asked again, but not held up.
"""

import hashlib

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import Place, TermsAccepted
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.memberships import change_everywhere, locked_membership
from wordbet.server.subjects.teams.tables import Acceptance, Membership, Registration, Team


def why_terms_are_in_the_way(campaign: Campaign, team: Team) -> str | None:
    if has_accepted_latest_terms(campaign, team) or team.accepted_earlier_terms:
        return None
    return (
        "Your team has not accepted the campaign's terms. Read and accept them on its page, "
        f"or with `wordbet terms --campaign {campaign.slug}`."
    )


def has_accepted_latest_terms(campaign: Campaign, team: Membership) -> bool:
    return not campaign.settings.terms or sha256_of(campaign.settings.terms) in team.accepted_terms


def require_unchanged_terms(campaign: Campaign, shown_sha256: str | None) -> None:
    """Refuse if the caller was shown other terms than the campaign has now. None is from one that does not say."""
    terms = campaign.settings.terms
    if terms and shown_sha256 not in (None, sha256_of(terms)):
        raise Conflict(
            "The terms have changed since they were shown to you, so nothing was recorded. "
            f"Reload the page, or run `wordbet terms --campaign {campaign.slug}`, and read them again."
        )


def accept_terms(db: Transaction, *, campaign: Campaign, team: Team, actor: str) -> None:
    """Record that the team accepts the terms as they are now."""
    terms = campaign.settings.terms
    if not terms:
        raise Conflict("This campaign has no terms.")
    membership = locked_membership(db, team)
    if has_accepted_latest_terms(campaign, membership):
        return
    moment = now()
    accepted = [*membership.accepted_terms, sha256_of(terms)]
    change_everywhere(db, membership, accepted_terms=accepted, terms_accepted_at=moment)
    db.add(Acceptance(created_at=moment, campaign_slug=campaign.slug, terms=terms, **membership.as_owner))
    record(db, TermsAccepted(actor=actor, subject=team.name, about=team.about, campaign_id=campaign.id))


def honour_earlier_terms(db: Transaction, *, campaign: Campaign, earlier: str) -> None:
    """Let the teams that accepted these terms go on, now that the campaign has others.

    Not in a draft: a new round begins with the last one's terms, and its text may come under a new licence.
    """
    if campaign.state == "draft":
        return
    for team in db.scalars(select(Team).where(Team.campaign_id == campaign.id).order_by(Team.id)):
        if sha256_of(earlier) in team.accepted_terms:
            team.accepted_earlier_terms = True


def list_acceptances(db: Transaction, place: Place) -> list[tuple[Acceptance, str]]:
    """Return those of a campaign's teams, or of a series', each with its team's name."""
    if place.series_id:
        query = (
            select(Acceptance, Registration.name).join(Registration).where(Registration.series_id == place.series_id)
        )
    else:
        query = select(Acceptance, Team.name).join(Team).where(Team.campaign_id == place.campaign_id)
    return [(acceptance, name) for acceptance, name in db.execute(query.order_by(Acceptance.created_at))]


def sha256_of(terms: str) -> str:
    return hashlib.sha256(terms.encode()).hexdigest()
