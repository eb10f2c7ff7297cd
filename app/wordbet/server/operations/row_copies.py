"""Copying rows between databases of either kind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, RowMapping, Table, false, or_, select, true

from wordbet.server.events.tables import AuditEntry
from wordbet.server.foundation.database import Base, now
from wordbet.server.jobs.tables import UNFINISHED, Job, Uptime, Worker
from wordbet.server.operations.tables import metadata
from wordbet.server.subjects.accounts.tables import Appointment, Attempt, Organizer
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.live.tables import KeptReply, Play, RelayedRequest
from wordbet.server.subjects.mail.tables import Letter
from wordbet.server.subjects.scores.tables import Summary
from wordbet.server.subjects.submissions.tables import Arrival, Submission
from wordbet.server.subjects.teams.tables import Registration, Team
from wordbet.server.subjects.uploads.tables import Upload

# Given a table's class and a row of it.
RowFilter = Callable[[type[Base], RowMapping], bool]
# What a running server rebuilds, or what means nothing on another one.
_TRANSIENT = (Attempt, Worker, Uptime, Upload, Arrival, Summary, RelayedRequest)
_CLASS_OF = {mapper.local_table: mapper.class_ for mapper in Base.registry.mappers}


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """See the database as it is now, while the server goes on writing."""
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def copy_rows(
    source: Connection, target: Connection, *, campaign_id: str | None = None, keeps: RowFilter = lambda *_: True
) -> None:
    """Copy everything, or one campaign with its series and its own organizers, but without secrets or letters."""
    for table in metadata.sorted_tables:
        kind = _CLASS_OF[table]
        if kind in _TRANSIENT:
            continue
        query = select(table).where(_belongs(table, campaign_id) if campaign_id else true())
        # These may have many megabytes.
        rows_at_once = 1 if kind in (KeptReply, Play) else 500
        for rows in source.execute(query.execution_options(yield_per=rows_at_once)).mappings().partitions():
            copies = [_copied(kind, dict(row), campaign_id is not None) for row in rows if keeps(kind, row)]
            if copies:
                target.execute(table.insert(), copies)


def _belongs(table: Table, campaign_id: str) -> ColumnElement[bool]:
    series_id = select(Campaign.series_id).where(Campaign.id == campaign_id).correlate(None).scalar_subquery()
    kind = _CLASS_OF[table]
    if kind is Letter:
        return false()
    if kind is Campaign:
        return table.c.id == campaign_id
    if kind is Series:
        return table.c.id == series_id
    if kind is Organizer:
        appointments = metadata.tables[Appointment.__tablename__]
        return table.c.id.in_(select(Appointment.organizer_id).where(_belongs(appointments, campaign_id)))
    if "campaign_id" in table.c or "series_id" in table.c:
        owners = {"campaign_id": campaign_id, "series_id": series_id}
        return or_(*(table.c[column] == owner for column, owner in owners.items() if column in table.c))
    rows_of_owners = {
        "team_id": select(Team.id).where(Team.campaign_id == campaign_id),
        "registration_id": select(Registration.id).where(Registration.series_id == series_id),
        "submission_id": select(Submission.id).where(Submission.campaign_id == campaign_id),
    }
    return or_(false(), *(table.c[column].in_(ids) for column, ids in rows_of_owners.items() if column in table.c))


def _copied(kind: type[Base], row: dict[str, Any], is_export: bool) -> dict[str, Any]:
    if kind is Organizer and is_export:
        return row | {"password_hash": "", "administrator": False}
    if kind is AuditEntry and is_export:
        # The server that it comes from tells of it.
        return row | {"notice_about": None}
    if kind is Submission and is_export and row["secret"]:
        return row | {"secret": None, "secret_lost": True}
    if kind is Submission and is_export and row["exported"]:
        return row | {"exported": False}
    if kind is Play:
        # Its lab cannot have answered a server that did not have it.
        return row | {"awaited_since": now()}
    if kind is Job and row["status"] in UNFINISHED:
        return row | {"status": "queued", "sent_at": None, "progress": 0.0}
    return row
