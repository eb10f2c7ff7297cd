"""Teams and their tokens. What is done to the team of a round holds in its whole series."""

from typing import Any

from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import (
    ContactChanged,
    JoinRequested,
    Place,
    SharedEvent,
    TeamAdded,
    TeamApproved,
    TeamRemoved,
    TeamRenamed,
    TeamSuspended,
    TeamTokenRotated,
)
from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.foundation.refusals import Conflict, Forbidden, NotFound
from wordbet.server.subjects.accounts.tables import Token
from wordbet.server.subjects.accounts.tokens import find_token, issue_token, use_up_token
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.mail.outbox import forget_links
from wordbet.server.subjects.teams.memberships import (
    change_everywhere,
    enter_every_round,
    lock_place,
    locked_membership,
    memberships_in,
    owner_of_token,
    teams_of,
)
from wordbet.server.subjects.teams.systems import list_systems
from wordbet.server.subjects.teams.tables import Membership, Registration, Team
from wordbet.text.names import find_lookalike, require_plain

BASELINES = "Baselines"
SUSPENDED = "An organizer has suspended your team. Its token works again once they approve it."


class NameTaken(Conflict):
    """Another team has this name, or one that looks like it."""


def find_team(db: Transaction, *, place: Place, team_id: str) -> Membership:
    team = db.get(Registration, team_id) if place.series_id else db.get(Team, team_id)
    is_baselines = isinstance(team, Team) and team.is_baselines
    if team is None or team.place != place or is_baselines:
        raise NotFound("There is no such team.")
    return team


def create_team(
    db: Transaction, *, place: Place, name: str, contact: str, approved: bool, actor: str
) -> tuple[Membership, str]:
    """Add a team to a campaign or a series, or with `approved` false a request to join. Return it with its token."""
    lock_place(db, place)
    _require_free_name(db, place, name)
    team = Registration(series_id=place.series_id) if place.series_id else Team(campaign_id=place.campaign_id)
    team.name = name
    team.contact = contact
    team.approved = approved
    db.add(team)
    db.flush()
    if place.series_id:
        enter_every_round(db, series_id=place.series_id)
    given = {"contact": contact} if contact else {}
    if approved:
        _record(db, TeamAdded, team, actor, new=given)
    else:
        _record(db, JoinRequested, team, actor, new=given, notice_about=team.id)
    return team, issue_token(db, **team.as_owner)


def baselines_team(db: Transaction, *, campaign_id: str) -> Team:
    """Lock the campaign, and return the team that holds its baselines, which is made when first needed."""
    locked(db, Campaign, campaign_id)
    team = db.scalar(select(Team).where(Team.campaign_id == campaign_id, Team.is_baselines))
    if team is None:
        team = Team(campaign_id=campaign_id, name=BASELINES, is_baselines=True)
        db.add(team)
        db.flush()
    return team


def set_approved(db: Transaction, *, team: Membership, approved: bool, actor: str) -> None:
    """Approve a team, or suspend it."""
    team = locked_membership(db, team)
    if approved and not team.approved:
        _record(db, TeamApproved, team, actor, notice_about=team.id)
    elif not approved and not team.suspended:
        # Nobody has vouched for the address of a mere request.
        told = team.id if team.approved else None
        _record(db, TeamSuspended, team, actor, notice_about=told)
    change_everywhere(db, team, approved=approved, suspended=not approved)


def require_not_suspended(team: Membership) -> None:
    if team.suspended:
        raise Forbidden(SUSPENDED)


def set_name(db: Transaction, *, team: Membership, name: str, actor: str) -> None:
    """Rename a team that `locked_membership` has returned."""
    _require_free_name(db, team.place, name, but_for=team)
    old_name = team.name
    change_everywhere(db, team, name=name)
    _record(db, TeamRenamed, team, actor, subject=f"{old_name} to {name}", old={"name": old_name}, new={"name": name})


def set_contact(db: Transaction, *, team: Membership, contact: str, actor: str) -> None:
    """The earlier address can then no longer replace the team's token."""
    team = locked_membership(db, team)
    if contact == team.contact:
        return
    _record(db, ContactChanged, team, actor, old={"contact": team.contact}, new={"contact": contact})
    change_everywhere(db, team, contact=contact)
    forget_links(db, owner=team.as_owner)


def remove_team(db: Transaction, *, team: Membership, actor: str) -> None:
    team = locked_membership(db, team)
    for in_campaign in teams_of(db, team):
        lock(db, in_campaign)
        if list_systems(db, team_id=in_campaign.id):
            raise Conflict("This team has systems, which would be lost. Suspend it instead.")
    db.delete(team)
    _record(db, TeamRemoved, team, actor)


def rotate_team_token(db: Transaction, *, team: Membership, actor: str, kept_token_id: str | None = None) -> str:
    """Return a new token. The old one and the team's sessions end, but for the session that asks."""
    team = locked_membership(db, team)
    is_kept = (Token.id == kept_token_id) & (Token.kind == "session")
    db.execute(delete(Token).filter_by(**team.as_owner).where(~is_kept))
    forget_links(db, owner=team.as_owner)
    _record(db, TeamTokenRotated, team, actor)
    return issue_token(db, **team.as_owner)


def team_of_link(db: Transaction, *, link_secret: str) -> Membership | None:
    link = find_token(db, secret=link_secret, kind="recovery")
    return owner_of_token(db, link) if link else None


def replace_lost_token(db: Transaction, *, link_secret: str) -> tuple[Membership, str]:
    """Use up the link that a team was mailed. Return the team, with its new token."""
    owner = team_of_link(db, link_secret=link_secret)
    # A team is locked before its tokens.
    team = locked_membership(db, owner) if owner else None
    if team is None or use_up_token(db, secret=link_secret, kind="recovery") is None:
        raise Forbidden("This link was already used, or has expired. Ask for a new one on the sign-in page.")
    require_not_suspended(team)
    return team, rotate_team_token(db, team=team, actor="lost-token link")


def _record(db: Transaction, kind: type[SharedEvent], team: Membership, actor: str, **fields: Any) -> None:
    fields.setdefault("subject", team.name)
    record(db, kind(actor=actor, about=team.about, place=team.place, **fields))


def _require_free_name(db: Transaction, place: Place, name: str, but_for: Membership | None = None) -> None:
    require_plain(name)
    others = [each.name for each in memberships_in(db, place) if each is not but_for]
    if find_lookalike(name, [BASELINES, *others]):
        where = "series" if place.series_id else "campaign"
        raise NameTaken(
            f"The team name {name} is taken in this {where}. Names must differ by more than case or spacing."
        )
