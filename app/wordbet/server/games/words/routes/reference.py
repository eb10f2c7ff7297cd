"""Choosing the reference of `pp_text`."""

from fastapi import APIRouter
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.games.words import reference
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.route_access import AsCampaignOrganizer, campaigns_of
from wordbet.text.names import Name

router = APIRouter(tags=["baselines"], dependencies=campaigns_of("words"))
_BETS_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": reference.ReferenceBets.model_json_schema()}},
    }
}


class Reference(Body):
    submission_id: Name | None = Field(description="A scored baseline; null returns to the text's word frequencies.")


class UploadedReference(Reply):
    name: str
    words: int


@router.put("/campaigns/{slug}/reference", status_code=202)
def set_reference(call: AsCampaignOrganizer, body: Reference) -> Reference:
    """Name the baseline that sharpens `pp_text`. Scores follow once a job has run it on the whole test text."""
    with call.site.transaction() as db:
        reference.name_reference(
            db, campaign_id=call.campaign.id, submission_id=body.submission_id, actor=call.actor.name
        )
    return body


@router.put("/campaigns/{slug}/reference/bets", openapi_extra=_BETS_BODY)
async def upload_reference(call: AsCampaignOrganizer) -> UploadedReference:
    """Make an outside model the reference of `pp_text`, by its bet on each word of the test text."""
    with call.site.files.scratch() as folder:
        upload = folder / "bets.json"
        await receive_file(call, upload, limit=reference.largest_upload(call.campaign))
        name, words = await run_in_threadpool(
            reference.adopt_uploaded_reference, call.site, campaign=call.campaign, upload=upload, actor=call.actor.name
        )
    return UploadedReference(name=name, words=words)
