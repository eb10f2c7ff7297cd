"""What a team says about one of its systems."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import Field
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from wordbet.base.errors import WordbetError
from wordbet.server.audit.service import record
from wordbet.server.database import lock
from wordbet.server.names import Name, Remark
from wordbet.server.refusals import Conflict, NotFound
from wordbet.server.submissions.quotas import require_accepting
from wordbet.server.submissions.tables import Submission
from wordbet.server.teams import service
from wordbet.server.teams.tables import System, Team
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.calls import TeamCall
from wordbet.server.web.downloads import TEXT, stored_text
from wordbet.server.web.permissions import AsTeam, item_reader
from wordbet.server.web.schemas import Body, Reply, file_body, file_reply
from wordbet.text.compression import ReadLimits
from wordbet.text.vocabulary import read_vocabulary

router = APIRouter(tags=["systems"], prefix="/campaigns/{slug}/systems")
_VOCABULARY_BYTES = 64 * 2**20


class SystemReply(Reply):
    name: str
    pinned_submission_id: str | None
    pp_is: float | None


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
        return SystemReply.of_all(service.list_systems(db, team_id=call.team.id))


@router.put("/{name:path}/vocabulary", openapi_extra=file_body())
async def set_vocabulary(call: AsTeam, name: Name, encoding: Remark | None = None) -> VocabularyReply:
    """Give a system its own vocabulary, where the campaign allows it. Earlier submissions keep theirs."""
    if not call.campaign.settings.own_vocabularies:
        raise Conflict("This campaign has one common vocabulary.")
    require_accepting(call.campaign)
    with call.site.files.scratch() as folder:
        await receive_file(call, folder / "vocabulary", limit=_VOCABULARY_BYTES)
        return await run_in_threadpool(_store_vocabulary, call, name, folder / "vocabulary", encoding)


@router.get("/{name:path}/vocabulary", **file_reply(TEXT))
def download_system_vocabulary(call: AsTeam, name: Name) -> Response:
    """The vocabulary that this system's next submission is scored against: its own, or the campaign's."""
    item_reader(call)
    with call.site.transaction() as db:
        system = service.find_system(db, team_id=call.team.id, name=name)
    key = (system.vocabulary_key if system else None) or call.campaign.files["vocabulary.txt"]
    return stored_text(call, key, "vocabulary.txt", TEXT)


@router.put("/{name:path}/pin")
def pin_submission(call: AsTeam, name: Name, body: Pin) -> SystemReply:
    """Choose which scored submission stands on the leaderboard, until the campaign closes."""
    if call.campaign.state != "open":
        raise Conflict("Pins can change only while the campaign is open.")
    with call.site.transaction() as db:
        system = _own_system(db, call, name)
        if body.submission_id:
            submission = db.get(Submission, body.submission_id)
            if submission is None or submission.system_id != system.id or not submission.rows_key:
                raise NotFound("This system has no such scored submission.")
        system.pinned_submission_id = body.submission_id
        _record(db, call, "pinned", f"{name}: {body.submission_id or 'the latest'}")
        return SystemReply.of(system)


@router.put("/{name:path}/pp-is")
def report_perplexity(call: AsTeam, name: Name, body: SelfReport) -> SystemReply:
    """Report the system's own perplexity on the released text. It is shown as self-reported."""
    if call.campaign.state != "released":
        raise Conflict("pp_is is measured on the full text, which comes with the release.")
    with call.site.transaction() as db:
        system = _own_system(db, call, name)
        system.pp_is = body.pp_is
        _record(db, call, "reported pp_is", f"{name}: {body.pp_is}")
        return SystemReply.of(system)


def _store_vocabulary(call: TeamCall, name: str, path: Path, encoding: str | None) -> VocabularyReply:
    limits = ReadLimits(decompressed_bytes=_VOCABULARY_BYTES)
    vocabulary = read_vocabulary(path, call.campaign.settings.normalisation, encoding, limits=limits)
    most = call.campaign.preview["vocabulary_size"]
    if len(vocabulary) > most:
        raise WordbetError(f"The vocabulary has {len(vocabulary):,} entries with <unk>; the limit is {most:,}.")
    key = f"{call.campaign.folder}/{vocabulary.digest}-vocabulary.txt"
    call.site.files.write(key, vocabulary.to_text().encode())
    with call.site.transaction() as db:
        team = db.get_one(Team, call.team.id)
        lock(db, team)
        service.ensure_system(db, team=team, name=name).vocabulary_key = key
        _record(db, call, "set vocabulary", name)
    return VocabularyReply(size=len(vocabulary), sha256=vocabulary.digest)


def _own_system(db: Session, call: TeamCall, name: str) -> System:
    system = service.find_system(db, team_id=call.team.id, name=name)
    if system is None:
        raise NotFound("Your team has no system of that name.")
    return system


def _record(db: Session, call: TeamCall, action: str, subject: str) -> None:
    record(db, actor=call.actor.name, action=action, subject=subject, campaign_id=call.campaign.id)
