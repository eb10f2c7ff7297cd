"""What a team says about one of its systems."""

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.submissions.entries import has_official_entry, pin
from wordbet.server.subjects.teams import systems
from wordbet.server.subjects.teams.fact_sheets import FactsChange, FactSheet, change_facts, fact_sheet_of
from wordbet.server.subjects.teams.tables import System
from wordbet.server.web.calls import TeamCall
from wordbet.server.web.route_access import AsTeam
from wordbet.text.names import Name

router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems")
pin_router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems")


class SystemReply(Reply):
    name: str
    pinned_submission_id: str | None
    pp_is: float | None
    facts: FactSheet


class Pin(Body):
    submission_id: Name | None = Field(description="Null follows the latest scored submission again.")


@router.get("")
def list_systems(call: AsTeam) -> list[SystemReply]:
    """Your team's systems."""
    with call.site.transaction() as db:
        return [system_reply(call, system) for system in systems.list_systems(db, team_id=call.team.id)]


@router.patch("/{name:path}/facts")
def fill_in_fact_sheet(call: AsTeam, name: Name, body: FactsChange) -> SystemReply:
    """Describe a system. Everyone who sees the leaderboard sees this. After closing, its choices stay as they are."""
    with call.site.transaction() as db:
        may = call.may_under_lock(db)
        system = systems.require_system(db, team_id=call.team.id, name=name)
        keeps_choices = not may.change_choices and has_official_entry(db, system=system)
        settings = call.campaign.settings
        change_facts(
            db, system=system, settings=settings, change=body, keeps_choices=keeps_choices, actor=call.actor.name
        )
    return system_reply(call, system)


@pin_router.put("/{name:path}/pin")
def pin_submission(call: AsTeam, name: Name, body: Pin) -> SystemReply:
    """Choose which scored submission stands on the leaderboard, until the campaign closes."""
    with call.site.transaction() as db:
        call.may_under_lock(db).pin.require()
        system = systems.require_system(db, team_id=call.team.id, name=name)
        pin(db, system=system, submission_id=body.submission_id, actor=call.actor.name)
    return system_reply(call, system)


def system_reply(call: TeamCall, system: System) -> SystemReply:
    facts = fact_sheet_of(system, call.campaign.settings)
    return SystemReply(
        name=system.name, pinned_submission_id=system.pinned_submission_id, pp_is=system.pp_is, facts=facts
    )
