"""Run by `wordbet.server.operations.migrating`, or by `alembic` itself to write a new migration."""

from alembic import context
from sqlalchemy import Connection

from wordbet.server.foundation.settings import read_settings
from wordbet.server.foundation.site import Site
from wordbet.server.operations.tables import metadata


def run(connection: Connection) -> None:
    # SQLite can alter a table only by copying it, which batch mode does.
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Site(read_settings()).engine.begin() as opened:
        run(opened)
