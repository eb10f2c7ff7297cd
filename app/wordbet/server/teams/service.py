"""Teams, their tokens, and their systems."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wordbet.server.accounts.tables import Token
from wordbet.server.accounts.tokens import issue_token
from wordbet.server.audit.service import record
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock
from wordbet.server.refusals import Conflict, NotFound
from wordbet.server.teams.tables import System, Team

BASELINES = "Baselines"


def list_teams(db: Session, *, campaign_id: str) -> list[Team]:
    query = select(Team).where(Team.campaign_id == campaign_id, ~Team.is_baselines)
    return list(db.scalars(query.order_by(Team.approved, Team.name)))


def find_team(db: Session, *, campaign_id: str, team_id: str) -> Team:
    team = db.get(Team, team_id)
    if team is None or team.campaign_id != campaign_id or team.is_baselines:
        raise NotFound("There is no such team.")
    return team


def create_team(
    db: Session, *, campaign_id: str, name: str, contact: str, approved: bool, actor: str
) -> tuple[Team, str]:
    """Return the team and its token."""
    if name == BASELINES or _named(db, campaign_id, name):
        raise Conflict(f"The team name {name} is taken in this campaign.")
    team = Team(campaign_id=campaign_id, name=name, contact=contact, approved=approved)
    db.add(team)
    db.flush()
    record(db, actor=actor, action="added team" if approved else "asked to join", subject=name, campaign_id=campaign_id)
    return team, issue_token(db, team_id=team.id)


def baselines_team(db: Session, *, campaign_id: str) -> Team:
    lock(db, db.get_one(Campaign, campaign_id))
    team = _named(db, campaign_id, BASELINES) or Team(campaign_id=campaign_id, name=BASELINES, is_baselines=True)
    db.add(team)
    db.flush()
    return team


def set_approved(db: Session, *, team: Team, approved: bool, actor: str) -> None:
    team.approved = approved
    action = "approved team" if approved else "suspended team"
    record(db, actor=actor, action=action, subject=team.name, campaign_id=team.campaign_id)


def remove_team(db: Session, *, team: Team, actor: str) -> None:
    lock(db, team)
    if list_systems(db, team_id=team.id):
        raise Conflict("This team has systems, which would be lost. Suspend it instead.")
    db.delete(team)
    record(db, actor=actor, action="removed team", subject=team.name, campaign_id=team.campaign_id)


def rotate_team_token(db: Session, *, team: Team, actor: str, kept_token_id: str | None = None) -> str:
    """End the team's token and its sessions, but for the session that asks."""
    is_kept = (Token.id == kept_token_id) & (Token.kind == "session")
    db.execute(delete(Token).where(Token.team_id == team.id, ~is_kept))
    record(db, actor=actor, action="rotated token", subject=team.name, campaign_id=team.campaign_id)
    return issue_token(db, team_id=team.id)


def list_systems(db: Session, *, team_id: str) -> list[System]:
    return list(db.scalars(select(System).where(System.team_id == team_id).order_by(System.name)))


def find_system(db: Session, *, team_id: str, name: str) -> System | None:
    return db.scalar(select(System).where(System.team_id == team_id, System.name == name))


def ensure_system(db: Session, *, team: Team, name: str) -> System:
    """The team must be locked."""
    system = find_system(db, team_id=team.id, name=name) or System(team=team, name=name)
    db.add(system)
    db.flush()
    return system


def _named(db: Session, campaign_id: str, name: str) -> Team | None:
    return db.scalar(select(Team).where(Team.campaign_id == campaign_id, Team.name == name))
