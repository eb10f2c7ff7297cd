"""Teams and their tokens."""

from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import (
    JoinRequested,
    TeamAdded,
    TeamApproved,
    TeamRemoved,
    TeamSuspended,
    TeamTokenRotated,
)
from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.foundation.names import require_plain
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.subjects.accounts.tables import Token
from wordbet.server.subjects.accounts.tokens import issue_token
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.systems import list_systems
from wordbet.server.subjects.teams.tables import Team

BASELINES = "Baselines"


def list_teams(db: Transaction, *, campaign_id: str) -> list[Team]:
    query = select(Team).where(Team.campaign_id == campaign_id, ~Team.is_baselines)
    return list(db.scalars(query.order_by(Team.approved, Team.name)))


def find_team(db: Transaction, *, campaign_id: str, team_id: str) -> Team:
    team = db.get(Team, team_id)
    if team is None or team.campaign_id != campaign_id or team.is_baselines:
        raise NotFound("There is no such team.")
    return team


def create_team(
    db: Transaction, *, campaign_id: str, name: str, contact: str, approved: bool, actor: str
) -> tuple[Team, str]:
    """Add a team, or with `approved` false a request to join. Return it with its token."""
    require_plain(name)
    if name == BASELINES or _named(db, campaign_id, name):
        raise Conflict(f"The team name {name} is taken in this campaign.")
    team = Team(campaign_id=campaign_id, name=name, contact=contact, approved=approved)
    db.add(team)
    db.flush()
    event = TeamAdded if approved else JoinRequested
    record(db, event(actor=actor, subject=name, campaign_id=campaign_id))
    return team, issue_token(db, team_id=team.id)


def baselines_team(db: Transaction, *, campaign_id: str) -> Team:
    """Lock the campaign, and return the team that holds its baselines, which is made when first needed."""
    locked(db, Campaign, campaign_id)
    team = _named(db, campaign_id, BASELINES)
    if team is None:
        team = Team(campaign_id=campaign_id, name=BASELINES, is_baselines=True)
        db.add(team)
        db.flush()
    return team


def set_approved(db: Transaction, *, team: Team, approved: bool, actor: str) -> None:
    team.approved = approved
    event = TeamApproved if approved else TeamSuspended
    record(db, event(actor=actor, subject=team.name, campaign_id=team.campaign_id))


def remove_team(db: Transaction, *, team: Team, actor: str) -> None:
    lock(db, team)
    if list_systems(db, team_id=team.id):
        raise Conflict("This team has systems, which would be lost. Suspend it instead.")
    db.delete(team)
    record(db, TeamRemoved(actor=actor, subject=team.name, campaign_id=team.campaign_id))


def rotate_team_token(db: Transaction, *, team: Team, actor: str, kept_token_id: str | None = None) -> str:
    """Return a new token. The old one and the team's sessions end, but for the session that asks."""
    is_kept = (Token.id == kept_token_id) & (Token.kind == "session")
    db.execute(delete(Token).where(Token.team_id == team.id, ~is_kept))
    record(db, TeamTokenRotated(actor=actor, subject=team.name, campaign_id=team.campaign_id))
    return issue_token(db, team_id=team.id)


def _named(db: Transaction, campaign_id: str, name: str) -> Team | None:
    return db.scalar(select(Team).where(Team.campaign_id == campaign_id, Team.name == name))
