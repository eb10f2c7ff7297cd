from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query

from wordbet.server.events.audit import latest_entries
from wordbet.server.foundation.schemas import Reply
from wordbet.server.web.permissions import AsCampaignOrganizer, AsOrganizer
from wordbet.server.web.schemas import Before

router = APIRouter(tags=["audit"])
Limit = Annotated[int, Query(ge=1, le=10_000)]


class EventReply(Reply):
    created_at: datetime
    actor: str
    action: str
    subject: str


@router.get("/campaigns/{slug}/audit")
def campaign_audit(call: AsCampaignOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what in a campaign, latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_entries(db, campaign_id=call.campaign.id, limit=limit, before=before))


@router.get("/audit")
def account_audit(call: AsOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what to accounts and tokens, latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_entries(db, campaign_id=None, limit=limit, before=before))
