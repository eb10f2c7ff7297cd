"""Leaving items out of all scores, and putting them back."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.foundation.schemas import Body
from wordbet.server.subjects.scores.exclusions import set_exclusion
from wordbet.server.web.route_access import AsAnswerReader, AsCampaignOrganizer
from wordbet.text.names import Remark

router = APIRouter(tags=["review"], prefix="/campaigns/{slug}")


class Exclusion(Body):
    reason: Annotated[Remark, Field(min_length=1)]


@router.get("/exclusions")
def list_exclusions(call: AsAnswerReader) -> dict[str, str]:
    """The reason for each excluded item, by id. For teams, after release."""
    return call.campaign.exclusions


@router.put("/exclusions/{item_id}", status_code=204)
def exclude_item(call: AsCampaignOrganizer, item_id: int, body: Exclusion) -> None:
    """Leave an item out of all scores, which get a new signature. Submissions must still have a list for it."""
    with call.site.transaction() as db:
        set_exclusion(db, campaign_id=call.campaign.id, item_id=item_id, reason=body.reason, actor=call.actor.name)


@router.delete("/exclusions/{item_id}", status_code=204)
def restore_item(call: AsCampaignOrganizer, item_id: int) -> None:
    """Score an excluded item again."""
    with call.site.transaction() as db:
        set_exclusion(db, campaign_id=call.campaign.id, item_id=item_id, reason=None, actor=call.actor.name)
