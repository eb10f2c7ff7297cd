"""A team's systems, and what it says about them."""

from collections.abc import Collection, Sequence

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import PerplexityReported, SystemRenamed
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.teams.tables import System, Team
from wordbet.text.names import find_lookalike, require_path_segment, require_plain


def list_systems(db: Transaction, *, team_id: str) -> list[System]:
    return list(db.scalars(select(System).where(System.team_id == team_id).order_by(System.name)))


def find_system(db: Transaction, *, team_id: str, name: str) -> System | None:
    """Return the team's system that has this name, or in a series had it."""
    team = db.get_one(Team, team_id)
    return system_among(systems_in_series(db, team), team, name)


def system_among(systems: Sequence[System], team: Team, name: str) -> System | None:
    """Do as `find_system`, with the team's `systems_in_series` at hand."""
    name = present_name(systems, name)
    return next((each for each in systems if each.team_id == team.id and each.name == name), None)


def present_name(systems: Sequence[System], name: str) -> str:
    """Return what the one of these that had this name is now called; for any other name, that name."""
    if any(each.name == name for each in systems):
        return name
    return next((each.name for each in systems if name in each.former_names), name)


def require_system(db: Transaction, *, team_id: str, name: str) -> System:
    system = find_system(db, team_id=team_id, name=name)
    if system is None:
        raise NotFound("Your team has no system of that name.")
    return system


def systems_in_series(db: Transaction, team: Team) -> list[System]:
    """Return the team's systems in its campaign and in every other round of the series, the latest round's first."""
    series_id = db.get_one(Campaign, team.campaign_id).series_id
    if series_id is None:
        return list_systems(db, team_id=team.id)
    is_same_team = (Campaign.series_id == series_id) & (Team.name == team.name)
    query = select(System).join(Team).join(Campaign).where(is_same_team)
    return list(db.scalars(query.order_by(Campaign.created_at.desc())))


def require_system_name(name: str) -> None:
    """Refuse what no new system may be called, whatever its team."""
    require_plain(name)
    require_path_segment(name)


def require_new_name(name: str, *, others: Collection[str]) -> None:
    """Refuse a name that could be taken for another. The very same one is that system, in another round."""
    require_system_name(name)
    lookalike = find_lookalike(name, others)
    if lookalike and name not in others:
        raise Conflict(
            f'This team has a system "{lookalike}". Use that name, or one that differs by more than case or spacing.'
        )


def ensure_system(db: Transaction, *, team: Team, name: str) -> System:
    """Return the team's system of that name, which is made if need be. The team must be locked.

    In a series, a new one starts with the fact sheet that it has in another round.
    """
    systems = systems_in_series(db, team)
    system = system_among(systems, team, name)
    if system is None:
        name = present_name(systems, name)
        facts = next((each.facts for each in systems if each.name == name), {})
        system = System(team=team, name=name, facts=facts)
        db.add(system)
        db.flush()
    return system


def set_system_name(db: Transaction, *, system: System, name: str, actor: str) -> None:
    """Rename it in its own campaign only."""
    old_name = system.name
    system.name = name
    event = SystemRenamed(
        actor=actor,
        subject=f"{old_name} to {name}",
        about=system.about,
        old={"name": old_name},
        new={"name": name},
        campaign_id=system.team.campaign_id,
    )
    record(db, event)


def vocabulary_key_of(campaign: Campaign, system: System | None) -> str:
    """Return the key of the vocabulary that a system's next submission is scored against."""
    if system and system.vocabulary_key:
        return system.vocabulary_key
    return campaign.files.get("vocabulary.txt", "")


def report_perplexity(db: Transaction, *, system: System, pp_is: float | None, actor: str) -> None:
    event = PerplexityReported(
        actor=actor,
        subject=f"{system.name}: {pp_is}",
        about=system.about,
        old={"pp_is": system.pp_is},
        new={"pp_is": pp_is},
        campaign_id=system.team.campaign_id,
    )
    record(db, event)
    system.pp_is = pp_is
