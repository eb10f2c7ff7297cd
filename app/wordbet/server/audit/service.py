from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from wordbet.server.audit.tables import Event

SERVER = "server"


def record(db: Session, *, actor: str, action: str, subject: str = "", campaign_id: str | None = None) -> None:
    db.add(Event(actor=actor, action=action, subject=subject, campaign_id=campaign_id))


def latest_events(db: Session, *, campaign_id: str | None, limit: int, before: datetime | None = None) -> list[Event]:
    """Return a campaign's events, or with None those about accounts."""
    query = select(Event).where(Event.campaign_id == campaign_id).order_by(Event.created_at.desc()).limit(limit)
    return list(db.scalars(query.where(Event.created_at < before) if before else query))
