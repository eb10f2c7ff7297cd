from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

from wordbet.server.events.audit import latest_entries
from wordbet.server.foundation.schemas import Reply
from wordbet.server.web.route_access import AsAdministrator, AsCampaignOrganizer, AsSeriesOrganizer
from wordbet.server.web.schemas import Before

router = APIRouter(tags=["audit"])
Limit = Annotated[int, Query(ge=1, le=10_000)]


class EventReply(Reply):
    created_at: datetime
    actor: str
    action: str
    subject: str
    team: str | None = Field(description="The team that it is about, by its name at the time.")
    system: str | None = Field(description="The system that it is about, by its name at the time.")
    submission_id: str | None = Field(description="Its submission, or its system's latest, if that still exists.")
    old_values: dict[str, Any] = Field(description="What it replaced, by name. A seed is always null.")
    new_values: dict[str, Any] = Field(description="What it gave, by name. A seed is always null.")


@router.get("/campaigns/{slug}/audit")
def campaign_audit(call: AsCampaignOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what in a campaign, and in any series that it is a round of; latest first."""
    campaign = call.campaign
    with call.site.transaction() as db:
        entries = latest_entries(db, campaign_id=campaign.id, series_id=campaign.series_id, limit=limit, before=before)
    return EventReply.of_all(entries)


@router.get("/series/{slug}/audit")
def series_audit(call: AsSeriesOrganizer, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what to a series, its teams and its organizers; latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_entries(db, series_id=call.series.id, limit=limit, before=before))


@router.get("/audit")
def account_audit(call: AsAdministrator, limit: Limit = 200, before: Before = None) -> list[EventReply]:
    """Who did what to accounts and tokens, latest first."""
    with call.site.transaction() as db:
        return EventReply.of_all(latest_entries(db, limit=limit, before=before))
