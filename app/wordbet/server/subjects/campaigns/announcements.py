"""Dated news on a campaign's page."""

from sqlalchemy import select

from wordbet.server.events.audit import differences, record
from wordbet.server.events.kinds import About, AnnouncementEdited, AnnouncementPosted, AnnouncementRemoved
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.campaigns.tables import Announcement


def list_announcements(db: Transaction, *, campaign_id: str) -> list[Announcement]:
    """Return them latest first."""
    query = select(Announcement).where(Announcement.campaign_id == campaign_id)
    return list(db.scalars(query.order_by(Announcement.created_at.desc())))


def find_announcement(db: Transaction, *, campaign_id: str, announcement_id: str) -> Announcement:
    announcement = db.get(Announcement, announcement_id)
    if announcement is None or announcement.campaign_id != campaign_id:
        raise NotFound("There is no such announcement.")
    return announcement


def post_announcement(db: Transaction, *, campaign_id: str, title: str, text: str, actor: str) -> Announcement:
    """Add one, of which the teams are sent a notice."""
    announcement = Announcement(campaign_id=campaign_id, title=title, text=text)
    db.add(announcement)
    db.flush()
    record(
        db,
        AnnouncementPosted(
            actor=actor,
            subject=title,
            about=About(id=announcement.id),
            new={"text": text},
            notice_about=announcement.id,
            campaign_id=campaign_id,
        ),
    )
    return announcement


def edit_announcement(db: Transaction, *, announcement: Announcement, title: str, text: str, actor: str) -> None:
    """It keeps its date, and is not sent again."""
    old, new = differences({"title": announcement.title, "text": announcement.text}, {"title": title, "text": text})
    announcement.title = title
    announcement.text = text
    record(
        db,
        AnnouncementEdited(
            actor=actor,
            subject=title,
            about=About(id=announcement.id),
            old=old,
            new=new,
            campaign_id=announcement.campaign_id,
        ),
    )


def remove_announcement(db: Transaction, *, announcement: Announcement, actor: str) -> None:
    db.delete(announcement)
    record(db, AnnouncementRemoved(actor=actor, subject=announcement.title, campaign_id=announcement.campaign_id))
