"""The training text that a campaign shares."""

from fastapi import APIRouter, Response

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING
from wordbet.server.subjects.game import game_of
from wordbet.server.web.downloads import JSON_LINES, TEXT, stored_text
from wordbet.server.web.route_access import AsTrainingReader
from wordbet.server.web.schemas import file_reply

router = APIRouter(tags=["files"], prefix="/campaigns/{slug}")


@router.get("/training", **file_reply(TEXT, JSON_LINES))
def download_training(call: AsTrainingReader) -> Response:
    """With `share_training`: the training text as the campaign reads it, a sentence or a document a line."""
    if SHARED_TRAINING not in call.campaign.files:
        raise NotFound("This campaign has no training text.")
    name, media_type = game_of(call.campaign).shared_training_file
    return stored_text(call, call.campaign.files[SHARED_TRAINING], name, media_type)
