from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AwareDatetime, Field

from wordbet.server.audit.service import latest_events
from wordbet.server.web.permissions import AsCampaignOrganizer, AsOrganizer
from wordbet.server.web.schemas import Reply

router = APIRouter(tags=["audit"])
Limit = Annotated[int, Query(ge=1, le=10_000)]
Before = Annotated[
    Annotated[
        AwareDatetime,
        Field(gt=datetime.fromisoformat("2000-01-01T00:00Z"), lt=datetime.fromisoformat("3000-01-01T00:00Z")),
    ]
    | None,
    Query(description="Only earlier events, for paging."),
]


class EventReply(Reply):
    created_at: datetime
    actor: str
    action: str
    subject: str


@router.get("/campaigns/{slug}/audit")
def campaign_audit(call: AsCampaignOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what in a campaign, latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_events(db, campaign_id=call.campaign.id, limit=limit, before=before))


@router.get("/audit")
def account_audit(call: AsOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what to accounts and tokens, latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_events(db, campaign_id=None, limit=limit, before=before))
