"""The audit log: who did what."""

from datetime import datetime

from sqlalchemy import select

from wordbet.server.events.kinds import CampaignEvent, Event
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Transaction


def record(db: Transaction, event: Event) -> None:
    """Report an event, in the transaction that makes it happen."""
    campaign_id = event.campaign_id if isinstance(event, CampaignEvent) else None
    db.add(AuditEntry(campaign_id=campaign_id, actor=event.actor, action=event.action, subject=event.subject))


def latest_entries(
    db: Transaction, *, campaign_id: str | None, limit: int, before: datetime | None = None
) -> list[AuditEntry]:
    """Return a campaign's entries, or with None those about accounts, latest first."""
    query = select(AuditEntry).where(AuditEntry.campaign_id == campaign_id)
    if before:
        query = query.where(AuditEntry.created_at < before)
    return list(db.scalars(query.order_by(AuditEntry.created_at.desc()).limit(limit)))
