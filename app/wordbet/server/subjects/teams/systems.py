"""A team's systems, and what it says about them."""

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import PerplexityReported
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.tables import System, Team


def list_systems(db: Transaction, *, team_id: str) -> list[System]:
    return list(db.scalars(select(System).where(System.team_id == team_id).order_by(System.name)))


def find_system(db: Transaction, *, team_id: str, name: str) -> System | None:
    return db.scalar(select(System).where(System.team_id == team_id, System.name == name))


def require_system(db: Transaction, *, team_id: str, name: str) -> System:
    system = find_system(db, team_id=team_id, name=name)
    if system is None:
        raise NotFound("Your team has no system of that name.")
    return system


def ensure_system(db: Transaction, *, team: Team, name: str) -> System:
    """Return the team's system of that name, which is made if need be. The team must be locked."""
    system = find_system(db, team_id=team.id, name=name)
    if system is None:
        system = System(team=team, name=name)
        db.add(system)
        db.flush()
    return system


def vocabulary_key_of(campaign: Campaign, system: System | None) -> str:
    """Return the key of the vocabulary that a system's next submission is scored against."""
    if system and system.vocabulary_key:
        return system.vocabulary_key
    return campaign.files["vocabulary.txt"]


def report_perplexity(db: Transaction, *, system: System, pp_is: float | None, actor: str) -> None:
    system.pp_is = pp_is
    record(db, PerplexityReported(actor=actor, subject=f"{system.name}: {pp_is}", campaign_id=system.team.campaign_id))
