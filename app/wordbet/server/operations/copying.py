"""Copying rows between databases of either kind."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, Table, false, select, true

from wordbet.server.jobs.tables import UNFINISHED
from wordbet.server.operations.tables import metadata

# What a running server rebuilds, or what means nothing on another one.
_TRANSIENT = ("attempts", "workers", "uploads", "arrivals", "summaries", "relayed_requests")


@contextmanager
def snapshot(engine: Engine) -> Iterator[Connection]:
    """See the database as it is now, while the server goes on writing."""
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def copy_rows(source: Connection, target: Connection, *, campaign_id: str | None = None) -> None:
    """Copy everything, or one campaign without its endpoints' secrets."""
    for table in metadata.sorted_tables:
        if table.name in _TRANSIENT:
            continue
        query = select(table).where(_belongs(table, campaign_id) if campaign_id else true())
        # A kept reply may have many megabytes.
        rows_at_once = 1 if table.name == "kept_replies" else 500
        for rows in source.execute(query.execution_options(yield_per=rows_at_once)).mappings().partitions():
            target.execute(table.insert(), [_copied(table, dict(row), campaign_id is not None) for row in rows])


def _belongs(table: Table, campaign_id: str) -> ColumnElement[bool]:
    teams = metadata.tables["teams"]
    if table.name == "campaigns":
        return table.c.id == campaign_id
    if "campaign_id" in table.c:
        return table.c.campaign_id == campaign_id
    if "team_id" in table.c:
        return table.c.team_id.in_(select(teams.c.id).where(teams.c.campaign_id == campaign_id))
    if "submission_id" in table.c:
        submissions = metadata.tables["submissions"]
        return table.c.submission_id.in_(select(submissions.c.id).where(submissions.c.campaign_id == campaign_id))
    return false()


def _copied(table: Table, row: dict[str, Any], drops_secrets: bool) -> dict[str, Any]:
    if table.name == "submissions" and drops_secrets and row["secret"]:
        return row | {"secret": None, "secret_lost": True}
    if table.name == "jobs" and row["status"] in UNFINISHED:
        return row | {"status": "queued", "sent_at": None, "progress": 0.0}
    return row
