"""A campaign's terms, which each team accepts once. If they change later, it is asked again, but not held up."""

import hashlib

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import TermsAccepted
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.memberships import change_everywhere, locked_membership
from wordbet.server.subjects.teams.tables import Acceptance, Membership, Team


def why_terms_are_in_the_way(campaign: Campaign, team: Membership) -> str | None:
    if not campaign.settings.terms or team.terms_accepted_at:
        return None
    return (
        "Your team has not accepted the campaign's terms. Read and accept them on its page, "
        f"or with `wordbet terms --campaign {campaign.slug}`."
    )


def has_accepted_latest_terms(campaign: Campaign, team: Membership) -> bool:
    return not campaign.settings.terms or team.terms_sha256 == _digest(campaign.settings.terms)


def accept_terms(db: Transaction, *, campaign: Campaign, team: Team, actor: str) -> None:
    """Record that the team accepts the terms as they are now. It counts in every round of a series."""
    terms = campaign.settings.terms
    if not terms:
        raise Conflict("This campaign has no terms.")
    membership = locked_membership(db, team)
    if has_accepted_latest_terms(campaign, membership):
        return
    moment = now()
    change_everywhere(db, membership, terms_sha256=_digest(terms), terms_accepted_at=moment)
    db.add(Acceptance(created_at=moment, campaign_id=campaign.id, team_id=team.id, terms=terms))
    record(db, TermsAccepted(actor=actor, subject=team.name, campaign_id=campaign.id))


def list_acceptances(db: Transaction, *, campaign_id: str) -> list[Acceptance]:
    query = select(Acceptance).where(Acceptance.campaign_id == campaign_id)
    return list(db.scalars(query.order_by(Acceptance.created_at)))


def _digest(terms: str) -> str:
    return hashlib.sha256(terms.encode()).hexdigest()
