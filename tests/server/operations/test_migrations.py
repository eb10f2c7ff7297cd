"""What a migration works out from older rows."""

import sqlite3
from contextlib import closing

from alembic import command
from sqlalchemy import MetaData, create_engine

from wordbet.server.foundation.database import now, sqlite_url
from wordbet.server.operations.migrating import alembic_config, migrate


def database_at(revision, path, rows):
    """Columns that a row does not name get any value, since only the named ones matter."""
    engine = create_engine(sqlite_url(path))
    with engine.begin() as connection:
        config = alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
        tables = MetaData()
        tables.reflect(connection)
        for name, row in rows:
            table = tables.tables[name]
            required = {each.name: 0 for each in table.c if not each.nullable and each.server_default is None}
            connection.execute(table.insert(), required | {"created_at": now()} | row)
    return engine


def job(submission, kind, status):
    return "jobs", {"id": f"{submission} {kind} {status}", "submission_id": submission, "kind": kind, "status": status}


def test_final_runs_that_had_paused_stay_known_and_the_upgrade_counts_as_an_outage(tmp_path):
    rows = [("submissions", {"id": name}) for name in ("failed", "cancelled", "steady")]
    rows += [job("failed", "final-windows", "failed"), job("cancelled", "final-windows", "cancelled")]
    rows += [job("steady", "final-windows", "queued"), job("steady", "lists", "failed")]
    engine = database_at("0004", tmp_path / "old.sqlite", rows)
    migrate(engine)
    engine.dispose()
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as db:
        resumed = db.execute("SELECT id FROM submissions WHERE was_resumed ORDER BY id").fetchall()
        assert resumed == [("cancelled",), ("failed",)]
        assert db.execute("SELECT created_at = ended_at FROM uptimes").fetchall() == [(1,)]
