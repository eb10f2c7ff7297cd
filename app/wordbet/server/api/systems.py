"""What a team says about one of its systems."""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.submissions import vocabularies
from wordbet.server.subjects.submissions.entries import has_official_entry, pin
from wordbet.server.subjects.teams import systems
from wordbet.server.subjects.teams.fact_sheets import FactsChange, FactSheet, change_facts, fact_sheet_of
from wordbet.server.subjects.teams.tables import System
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.calls import TeamCall
from wordbet.server.web.downloads import TEXT, stored_text
from wordbet.server.web.route_access import AsTeam
from wordbet.server.web.schemas import file_body, file_reply
from wordbet.text.names import Name, Remark

router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems")


class SystemReply(Reply):
    name: str
    pinned_submission_id: str | None
    pp_is: float | None
    facts: FactSheet


class VocabularyReply(Reply):
    size: int
    sha256: str


class Pin(Body):
    submission_id: Name | None = Field(description="Null follows the latest scored submission again.")


class SelfReport(Body):
    pp_is: Annotated[float, Field(ge=1)] | None = Field(description="Words-only perplexity on the full test text.")


@router.get("")
def list_systems(call: AsTeam) -> list[SystemReply]:
    """Your team's systems."""
    with call.site.transaction() as db:
        return [_reply(call, system) for system in systems.list_systems(db, team_id=call.team.id)]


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
    return _reply(call, system)


@router.put("/{name:path}/vocabulary", openapi_extra=file_body())
async def set_vocabulary(call: AsTeam, name: Name, encoding: Remark | None = None) -> VocabularyReply:
    """Give a system its own vocabulary, where the campaign allows it. Earlier submissions keep theirs."""
    call.may.set_vocabulary.require()
    with call.site.files.scratch() as folder:
        path = folder / "vocabulary"
        await receive_file(call, path, limit=vocabularies.largest_file(call.campaign))
        vocabulary = await run_in_threadpool(
            vocabularies.set_vocabulary,
            call.site,
            campaign=call.campaign,
            team_id=call.team.id,
            name=name,
            path=path,
            encoding=encoding,
            actor=call.actor.name,
        )
    return VocabularyReply(size=len(vocabulary), sha256=vocabulary.digest)


@router.get("/{name:path}/vocabulary", **file_reply(TEXT))
def download_system_vocabulary(call: AsTeam, name: Name) -> Response:
    """The vocabulary that this system's next submission is scored against: its own, or the campaign's."""
    call.may.see_items.require()
    with call.site.transaction() as db:
        system = systems.find_system(db, team_id=call.team.id, name=name)
    key = systems.vocabulary_key_of(call.campaign, system)
    return stored_text(call, key, "vocabulary.txt", TEXT)


@router.put("/{name:path}/pin")
def pin_submission(call: AsTeam, name: Name, body: Pin) -> SystemReply:
    """Choose which scored submission stands on the leaderboard, until the campaign closes."""
    with call.site.transaction() as db:
        call.may_under_lock(db).pin.require()
        system = systems.require_system(db, team_id=call.team.id, name=name)
        pin(db, system=system, submission_id=body.submission_id, actor=call.actor.name)
    return _reply(call, system)


@router.put("/{name:path}/pp-is")
def report_perplexity(call: AsTeam, name: Name, body: SelfReport) -> SystemReply:
    """Report the system's own perplexity on the released text. It is shown as self-reported."""
    call.may.report_perplexity.require()
    with call.site.transaction() as db:
        system = systems.require_system(db, team_id=call.team.id, name=name)
        systems.report_perplexity(db, system=system, pp_is=body.pp_is, actor=call.actor.name)
    return _reply(call, system)


def _reply(call: TeamCall, system: System) -> SystemReply:
    facts = fact_sheet_of(system, call.campaign.settings)
    return SystemReply(
        name=system.name, pinned_submission_id=system.pinned_submission_id, pp_is=system.pp_is, facts=facts
    )
