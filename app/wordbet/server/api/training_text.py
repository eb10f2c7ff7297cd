"""The training text that a campaign shares."""

from fastapi import APIRouter, Response

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING
from wordbet.server.web.downloads import TEXT, stored_text
from wordbet.server.web.route_access import AsTrainingReader
from wordbet.server.web.schemas import file_reply

router = APIRouter(tags=["files"], prefix="/campaigns/{slug}")


@router.get("/training", **file_reply(TEXT))
def download_training(call: AsTrainingReader) -> Response:
    """With `share_training`: the training text as the campaign reads it, one sentence a line."""
    if SHARED_TRAINING not in call.campaign.files:
        raise NotFound("This campaign has no training text.")
    return stored_text(call, call.campaign.files[SHARED_TRAINING], "training.txt", TEXT)
