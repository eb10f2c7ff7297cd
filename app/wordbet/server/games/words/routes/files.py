"""A word campaign's downloads."""

from pathlib import Path

from fastapi import APIRouter, Response

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.web.calls import CampaignCall
from wordbet.server.web.downloads import JSON_LINES, TEXT, stored_text
from wordbet.server.web.route_access import AsAnswerReader, AsItemReader, campaigns_of
from wordbet.server.web.schemas import file_reply

item_router = APIRouter(tags=["files"], prefix="/campaigns/{slug}", dependencies=campaigns_of("words"))
answer_router = APIRouter(tags=["files"], prefix="/campaigns/{slug}", dependencies=campaigns_of("words"))
_MEDIA_TYPES = {".jsonl": JSON_LINES, ".txt": TEXT, ".json": "application/json"}


@item_router.get("/items", **file_reply(JSON_LINES))
def download_items(call: AsItemReader) -> Response:
    """The truncated sentences."""
    return _download(call, "items.jsonl")


@item_router.get("/vocabulary", **file_reply(TEXT))
def download_vocabulary(call: AsItemReader) -> Response:
    """The campaign's vocabulary."""
    return _download(call, "vocabulary.txt")


@answer_router.get("/practice/items", **file_reply(JSON_LINES))
def download_practice_items(call: AsItemReader) -> Response:
    """Items from other sentences, to try a system on."""
    return _download(call, "practice-items.jsonl")


@answer_router.get("/practice/answers", **file_reply(JSON_LINES))
def download_practice_answers(call: AsItemReader) -> Response:
    """The answers of the practice items, for `wordbet score`."""
    return _download(call, "practice-answers.jsonl")


@answer_router.get("/practice/windows", **file_reply(JSON_LINES))
def download_practice_windows(call: AsItemReader) -> Response:
    """Where windows are sampled: windows of the practice sentences, with their answers, for `wordbet rank`."""
    return _download(call, "practice-windows.jsonl")


@answer_router.get("/answers", **file_reply(JSON_LINES))
def download_answers(call: AsAnswerReader) -> Response:
    """The answers. For teams, after release."""
    return _download(call, "answers.jsonl")


@answer_router.get("/windows", **file_reply(JSON_LINES))
def download_windows(call: AsAnswerReader) -> Response:
    """The windows, with their answers. For teams, after release."""
    return _download(call, "windows.jsonl")


@answer_router.get("/sentences", **file_reply(TEXT))
def download_sentences(call: AsAnswerReader) -> Response:
    """The whole test text. For teams, after release."""
    return _download(call, "sentences.txt")


@answer_router.get("/manifest", **file_reply("application/json"))
def download_manifest(call: AsAnswerReader) -> Response:
    """The manifest, for `wordbet score --manifest`. For teams, after release."""
    return _download(call, "manifest.json")


def _download(call: CampaignCall, role: str) -> Response:
    if role not in call.campaign.files and not call.campaign.has_text:
        raise NotFound("This campaign has its own items, and no test text to take this from.")
    if role not in call.campaign.files:
        missing = "practice windows" if "practice-items.jsonl" in call.campaign.files else "practice set"
        raise NotFound(f"This campaign has no {missing}.")
    media_type = _MEDIA_TYPES[Path(role).suffix]
    return stored_text(call, call.campaign.files[role], role, media_type)
