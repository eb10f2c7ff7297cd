"""Copying rows between databases of either kind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, RowMapping, Table, false, or_, select, true

from wordbet.server.jobs.tables import UNFINISHED
from wordbet.server.operations.tables import metadata
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Registration, Team

# Given a table's name and a row of it.
RowFilter = Callable[[str, RowMapping], bool]
# What a running server rebuilds, or what means nothing on another one.
_TRANSIENT = ("attempts", "workers", "uptimes", "uploads", "arrivals", "summaries", "relayed_requests")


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
        if table.name in _TRANSIENT:
            continue
        query = select(table).where(_belongs(table, campaign_id) if campaign_id else true())
        # A kept reply may have many megabytes.
        rows_at_once = 1 if table.name == "kept_replies" else 500
        for rows in source.execute(query.execution_options(yield_per=rows_at_once)).mappings().partitions():
            copies = [_copied(table, dict(row), campaign_id is not None) for row in rows if keeps(table.name, row)]
            if copies:
                target.execute(table.insert(), copies)


def _belongs(table: Table, campaign_id: str) -> ColumnElement[bool]:
    series_id = select(Campaign.series_id).where(Campaign.id == campaign_id).correlate(None).scalar_subquery()
    if table.name == "letters":
        return false()
    if table.name == "campaigns":
        return table.c.id == campaign_id
    if table.name == "series":
        return table.c.id == series_id
    if table.name == "organizers":
        appointments = metadata.tables["appointments"]
        return table.c.id.in_(select(appointments.c.organizer_id).where(_belongs(appointments, campaign_id)))
    if "campaign_id" in table.c or "series_id" in table.c:
        owners = {"campaign_id": campaign_id, "series_id": series_id}
        return or_(*(table.c[column] == owner for column, owner in owners.items() if column in table.c))
    rows_of_owners = {
        "team_id": select(Team.id).where(Team.campaign_id == campaign_id),
        "registration_id": select(Registration.id).where(Registration.series_id == series_id),
        "submission_id": select(Submission.id).where(Submission.campaign_id == campaign_id),
    }
    return or_(false(), *(table.c[column].in_(ids) for column, ids in rows_of_owners.items() if column in table.c))


def _copied(table: Table, row: dict[str, Any], is_export: bool) -> dict[str, Any]:
    if table.name == "organizers" and is_export:
        return row | {"password_hash": "", "administrator": False}
    if table.name == "events" and is_export:
        # The server that it comes from tells of it.
        return row | {"notice_about": None}
    if table.name == "submissions" and is_export and row["secret"]:
        return row | {"secret": None, "secret_lost": True}
    if table.name == "jobs" and row["status"] in UNFINISHED:
        return row | {"status": "queued", "sent_at": None, "progress": 0.0}
    return row
