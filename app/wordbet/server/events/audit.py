"""The audit log: who did what."""

from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, column, exists, or_, select, table
from sqlalchemy.orm import with_expression

from wordbet.server.events.kinds import CampaignEvent, Event, SharedEvent
from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Transaction

# Named and not imported, as every subject imports this module.
_SUBMISSIONS = table("submissions", column("id"), column("system_id"), column("created_at"))
_SUBJECTS = [
    table(name, column("id")) for name in ("submissions", "systems", "teams", "registrations", "announcements")
]


def record(db: Transaction, event: Event) -> None:
    """Report an event, in the transaction that makes it happen."""
    entry = AuditEntry(
        actor=event.actor,
        action=event.action,
        subject=event.subject,
        subject_id=event.about.id,
        team=event.about.team,
        system=event.about.system,
        old_values=event.old,
        new_values=event.new,
        notice_about=event.notice_about,
    )
    if isinstance(event, CampaignEvent):
        entry.campaign_id = event.campaign_id
    elif isinstance(event, SharedEvent):
        entry.campaign_id = event.place.campaign_id
        entry.series_id = event.place.series_id
    db.add(entry)


def differences(before: dict[str, Any], after: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return an event's `old` and `new`: the values that differ. A missing one is an empty text."""
    names = [name for name in before | after if before.get(name, "") != after.get(name, "")]
    return {name: before.get(name, "") for name in names}, {name: after.get(name, "") for name in names}


def latest_entries(
    db: Transaction,
    *,
    campaign_id: str | None = None,
    series_id: str | None = None,
    limit: int,
    before: datetime | None = None,
) -> list[AuditEntry]:
    """Return the entries of a campaign, of a series or of both; with neither, those about accounts. Latest first."""
    latest = select(AuditEntry.id).where(_is_in_log(campaign_id, series_id))
    if before:
        latest = latest.where(AuditEntry.created_at < before)
    latest = latest.order_by(AuditEntry.created_at.desc()).limit(limit)
    # Chosen first, or SQLite would look for the subject of every entry of the log.
    query = select(AuditEntry).where(AuditEntry.id.in_(latest))
    query = query.options(
        with_expression(AuditEntry.submission_id, _submission_of_subject()),
        with_expression(AuditEntry.subject_exists, _subject_exists()),
    )
    return list(db.scalars(query.order_by(AuditEntry.created_at.desc())))


def _submission_of_subject() -> ColumnElement[str]:
    columns = _SUBMISSIONS.c
    is_of_subject = (columns.id == AuditEntry.subject_id) | (columns.system_id == AuditEntry.subject_id)
    return select(columns.id).where(is_of_subject).order_by(columns.created_at.desc()).limit(1).scalar_subquery()


def _subject_exists() -> ColumnElement[bool]:
    """Ids are random, so no two tables share one."""
    return or_(*(exists().where(rows.c.id == AuditEntry.subject_id) for rows in _SUBJECTS))


def _is_in_log(campaign_id: str | None, series_id: str | None) -> ColumnElement[bool]:
    is_of_campaign = AuditEntry.campaign_id == campaign_id
    is_of_series = AuditEntry.series_id == series_id
    if campaign_id and series_id:
        return is_of_campaign | is_of_series
    return is_of_campaign & is_of_series
