"""The engine, and what all tables share."""

import secrets
import string
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    JSON,
    URL,
    Connection,
    DateTime,
    Dialect,
    Engine,
    MetaData,
    TypeDecorator,
    create_engine,
    event,
    make_url,
    update,
)
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from wordbet.base.errors import WordbetError
from wordbet.base.installation import extra_advice
from wordbet.server.foundation.refusals import NotFound


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    """Random, so that ids survive a move between servers; letters, so that no spreadsheet reads one as a number."""
    return "".join(secrets.choice(string.ascii_lowercase) for _ in range(12))


class Instant(TypeDecorator[datetime]):
    """A moment, stored in UTC on both databases."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map = {datetime: Instant, dict[str, Any]: JSON, list[str]: JSON}  # noqa: RUF012

    id: Mapped[str] = mapped_column(primary_key=True, default=new_id, sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(default=now, sort_order=-1)


class Transaction(Session):
    """The session that `Site.transaction` lends."""

    # Whether a job was queued, or made room in its lane, so that the commit should wake the dispatcher.
    may_free_jobs = False


Row = TypeVar("Row", bound=Base)


def locked(db: Transaction, table: type[Row], row_id: str) -> Row:
    """Return a row that is known to exist, after `lock`."""
    row = db.get_one(table, row_id)
    lock(db, row)
    return row


def lock(db: Transaction, row: Base) -> None:
    """Hold a row until the commit, and read it afresh. An update, as SQLite has no SELECT FOR UPDATE.

    Against deadlocks, lock in this order: series, campaign, team, upload, submission, job.
    """
    table = type(row)
    db.flush()
    touch = update(table).where(table.id == row.id).values(created_at=table.created_at).returning(table.id)
    if db.scalar(touch.execution_options(synchronize_session=False)) is None:
        raise NotFound("It has just been deleted.")
    db.refresh(row)


@contextmanager
def without_flushing(connection: Connection) -> Iterator[None]:
    """Run a transaction whose commit does not wait for the disk."""
    if connection.dialect.name != "sqlite":
        with connection.begin():
            connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            yield
        return
    # SQLite takes this only between transactions.
    driver: Any = connection.connection.driver_connection
    driver.execute("PRAGMA synchronous = NORMAL")
    try:
        with connection.begin():
            yield
    except BaseException:
        # It may be in any state, and must not return to the pool without flushing.
        connection.invalidate()
        raise
    driver.execute("PRAGMA synchronous = FULL")


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def open_engine(url: str | URL) -> Engine:
    """Both databases behave as READ COMMITTED: SQLite's driver begins a transaction at the first write."""
    try:
        parsed = make_url(url)
    except ArgumentError:
        raise WordbetError("WORDBET_DATABASE_URL is not a URL such as postgresql://user:password@host/name.") from None
    # Parameters may hold secrets, so errors must not quote them.
    if parsed.get_backend_name() == "sqlite":
        engine = create_engine(parsed, hide_parameters=True, connect_args={"timeout": 60}, max_overflow=-1)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    if parsed.get_backend_name() not in ("postgres", "postgresql"):
        raise WordbetError("WORDBET_DATABASE_URL must name SQLite or PostgreSQL.")
    try:
        engine = create_engine(
            parsed.set(drivername="postgresql+psycopg"),
            hide_parameters=True,
            pool_pre_ping=True,
            connect_args={"connect_timeout": 5},
        )
    except ImportError:
        raise WordbetError(extra_advice("cluster", "psycopg", "PostgreSQL")) from None
    # First, since SQLAlchemy's own look at such a database ends in a TypeError.
    event.listen(engine, "connect", _require_utf8, insert=True)
    return engine


def _require_utf8(connection: Any, _: Any) -> None:
    encoding = connection.info.parameter_status("server_encoding")
    if encoding == "SQL_ASCII":
        raise WordbetError(
            f"The database's encoding is {encoding}, so it holds bytes and not text. "
            "Create it with: CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
        )


def _configure_sqlite(connection: Any, _: Any) -> None:
    for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
