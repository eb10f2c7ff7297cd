"""The byte game's own routes: its passages, a system's tokenizer, and a submission's bits."""

from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from wordbet.betservice.bets_on_tokens import LARGEST_TOKENIZER
from wordbet.evaluation.spreadsheets import CSV, Dialect
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.schemas import Reply
from wordbet.server.games.bytes import details
from wordbet.server.games.bytes.material import PASSAGES, PRACTICE, as_lines, read_records
from wordbet.server.games.bytes.tokenizers import set_tokenizer
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.leaderboard.result_files import results_file_name
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.comparisons import compare_with
from wordbet.server.web.downloads import JSON_LINES, attachment, stored_text
from wordbet.server.web.route_access import (
    AsAnswerReader,
    AsDetailReader,
    AsItemReader,
    AsMember,
    campaigns_of,
    submissions_of,
)
from wordbet.server.web.schemas import ShareQuery, file_body, file_reply
from wordbet.server.web.score_readers import shows_scores
from wordbet.text.names import Name

campaign_router = APIRouter(prefix="/campaigns/{slug}", dependencies=campaigns_of("bytes"))
submission_router = APIRouter(
    tags=["results"], prefix="/submissions/{submission_id}", dependencies=submissions_of("bytes")
)


class TokenizerReply(Reply):
    sha256: str


@campaign_router.get("/passages", tags=["files"], **file_reply(JSON_LINES))
def download_passages(call: AsAnswerReader, share: Share | None = None) -> Response:
    """The passages in the order of play, of both shares or of one. For teams, after release."""
    key = call.campaign.files[PASSAGES]
    if share is None:
        return stored_text(call, key, PASSAGES, JSON_LINES)
    records = [record for record in read_records(call.site.files, key) if record.share == share]
    return attachment(b"".join(as_lines(records)), f"{share}-{PASSAGES}", JSON_LINES)


@campaign_router.get("/practice/passages", tags=["files"], **file_reply(JSON_LINES))
def download_practice_passages(call: AsItemReader) -> Response:
    """Passages from other documents, for `wordbet evaluate`."""
    if PRACTICE not in call.campaign.files:
        raise NotFound("This campaign has no practice set.")
    return stored_text(call, call.campaign.files[PRACTICE], PRACTICE, JSON_LINES)


@campaign_router.put("/systems/{name:path}/tokenizer", tags=["systems"], openapi_extra=file_body())
async def set_system_tokenizer(call: AsMember, name: Name) -> TokenizerReply:
    """Give a system's next entry a tokenizer.json or a SentencePiece model. With an organizer's token, a baseline's."""
    with call.site.files.scratch() as folder:
        path = folder / "tokenizer"
        await receive_file(call, path, limit=LARGEST_TOKENIZER)

        def store() -> str:
            content = path.read_bytes()
            return set_tokenizer(
                call.site, campaign=call.campaign, team=call.own_team, name=name, content=content, actor=call.actor.name
            )

        return TokenizerReply(sha256=await run_in_threadpool(store))


@submission_router.get("/passages.csv", **file_reply(CSV))
def export_passages(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """The bits of every passage that it has read, with its share, or `excluded`."""
    content = details.passages_csv(call.site, call.campaign, call.submission.results, dialect)
    return attachment(content, results_file_name(call.campaign, call.submission, "passages"), CSV)


@submission_router.get("/tokens.csv", **file_reply(CSV))
def export_tokens(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """The bits of every token that it has bet on."""
    content = details.tokens_csv(call.site, call.campaign, call.submission.results, dialect)
    return attachment(content, results_file_name(call.campaign, call.submission, "tokens"), CSV)


@submission_router.get("/difference/{other_id}")
@shows_scores
def show_difference(call: AsDetailReader, other_id: str, share: ShareQuery = None) -> details.Difference:
    """The verdict on two submissions, and their difference: on the public share, unless both have read the other."""
    other, verdict = compare_with(call, other_id, share)
    return details.difference(call.site, call.campaign, call.submission.results, other.results, verdict)
