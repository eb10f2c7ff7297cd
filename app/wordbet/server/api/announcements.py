from datetime import datetime

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.campaigns import announcements
from wordbet.server.web.route_access import AsCampaignOrganizer, AsVisitor
from wordbet.text.names import Name, Prose

router = APIRouter(tags=["campaigns"], prefix="/campaigns/{slug}/announcements")


class NewAnnouncement(Body):
    title: Name
    text: Prose = Field("", description="In Markdown.")


class AnnouncementReply(Reply):
    id: str
    created_at: datetime
    title: str
    text: str


@router.get("")
def list_announcements(call: AsVisitor) -> list[AnnouncementReply]:
    """The organizers' news, latest first."""
    with call.site.transaction() as db:
        return AnnouncementReply.of_all(announcements.list_announcements(db, campaign_id=call.campaign.id))


@router.post("", status_code=201)
def post_announcement(call: AsCampaignOrganizer, body: NewAnnouncement) -> AnnouncementReply:
    """Put news on the campaign's page, and mail it to the teams."""
    with call.site.transaction() as db:
        posted = announcements.post_announcement(db, campaign_id=call.campaign.id, **dict(body), actor=call.actor.name)
    return AnnouncementReply.of(posted)


@router.put("/{announcement_id}")
def edit_announcement(call: AsCampaignOrganizer, announcement_id: str, body: NewAnnouncement) -> AnnouncementReply:
    """Correct it. It keeps its date, and is not mailed again."""
    with call.site.transaction() as db:
        found = announcements.find_announcement(db, campaign_id=call.campaign.id, announcement_id=announcement_id)
        announcements.edit_announcement(db, announcement=found, **dict(body), actor=call.actor.name)
    return AnnouncementReply.of(found)


@router.delete("/{announcement_id}", status_code=204)
def remove_announcement(call: AsCampaignOrganizer, announcement_id: str) -> None:
    """Take it off the page."""
    with call.site.transaction() as db:
        found = announcements.find_announcement(db, campaign_id=call.campaign.id, announcement_id=announcement_id)
        announcements.remove_announcement(db, announcement=found, actor=call.actor.name)
