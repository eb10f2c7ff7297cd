"""A system's own vocabulary, and the perplexity that its team reports."""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from wordbet.server.api.systems import SystemReply, system_reply
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.games.words import vocabularies
from wordbet.server.subjects.teams import systems
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.downloads import TEXT, stored_text
from wordbet.server.web.route_access import AsTeam, campaigns_of
from wordbet.server.web.schemas import file_body, file_reply
from wordbet.text.names import Name, Remark

vocabulary_router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems", dependencies=campaigns_of("words"))
perplexity_router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems", dependencies=campaigns_of("words"))


class VocabularyReply(Reply):
    size: int
    sha256: str


class SelfReport(Body):
    pp_is: Annotated[float, Field(ge=1)] | None = Field(description="Words-only perplexity on the full test text.")


@vocabulary_router.put("/{name:path}/vocabulary", openapi_extra=file_body())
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


@vocabulary_router.get("/{name:path}/vocabulary", **file_reply(TEXT))
def download_system_vocabulary(call: AsTeam, name: Name) -> Response:
    """The vocabulary that this system's next submission is scored against: its own, or the campaign's."""
    call.may.see_items.require()
    with call.site.transaction() as db:
        system = systems.find_system(db, team_id=call.team.id, name=name)
    key = systems.vocabulary_key_of(call.campaign, system)
    return stored_text(call, key, "vocabulary.txt", TEXT)


@perplexity_router.put("/{name:path}/pp-is")
def report_perplexity(call: AsTeam, name: Name, body: SelfReport) -> SystemReply:
    """Report the system's own perplexity on the released text. It is shown as self-reported."""
    call.may.report_perplexity.require()
    with call.site.transaction() as db:
        system = systems.require_system(db, team_id=call.team.id, name=name)
        systems.report_perplexity(db, system=system, pp_is=body.pp_is, actor=call.actor.name)
    return system_reply(call, system)
