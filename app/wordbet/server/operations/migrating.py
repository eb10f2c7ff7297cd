"""Bringing a database to this version's tables."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Engine
from sqlalchemy.exc import DatabaseError

from wordbet.base.errors import WordbetError
from wordbet.server.foundation.database import open_engine, sqlite_url
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.operations.wheel import bundled_folder

_LOCK_NUMBER = 0x776F7264
# What SQLite answers when it cannot make or grow a file.
_WITHOUT_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    return config


def migrate(engine: Engine) -> None:
    """Upgrade in one transaction, under a lock, so that processes may start together."""
    config = alembic_config()
    with engine.begin() as connection:
        is_sqlite = engine.dialect.name == "sqlite"
        connection.exec_driver_sql("BEGIN IMMEDIATE" if is_sqlite else f"SELECT pg_advisory_xact_lock({_LOCK_NUMBER})")
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise WordbetError(f"The database comes from a newer Wordbet; upgrade to open it. ({error})") from None


def open_site(settings: Settings) -> Site:
    """Return the installation, with its database up to date."""
    site = Site(settings)
    try:
        migrate(site.engine)
    except DatabaseError as error:
        raise unusable_database(error) from None
    return site


@contextmanager
def site_to_read(settings: Settings, spare_folder: Path) -> Iterator[Site]:
    """Lend the installation, even if its disk is full.

    SQLite needs room to open a database that no server has open, and to upgrade one. A copy in `spare_folder` is
    then used in its place.
    """
    site = Site(settings)
    with ExitStack() as stack:
        try:
            migrate(site.engine)
        except DatabaseError as error:
            database = Path(site.engine.url.database or "")
            if sqlite_code(error) not in _WITHOUT_ROOM or not database.is_file():
                raise unusable_database(error) from None
            site.engine.dispose()
            folder = stack.enter_context(TemporaryDirectory(prefix=".wordbet-", dir=spare_folder))
            site.engine = open_engine(sqlite_url(_copy_database(database, Path(folder))))
            stack.callback(site.engine.dispose)
            migrate(site.engine)
        yield site


def sqlite_code(error: BaseException) -> int:
    """Return the primary result code of an error of SQLite, and 0 for any other."""
    cause = error.orig if isinstance(error, DatabaseError) else error
    return getattr(cause, "sqlite_errorcode", 0) & 0xFF


def _copy_database(database: Path, folder: Path) -> Path:
    """Copy it with its write-ahead log, which holds the last commits of a server that was killed."""
    files = (database, database.with_name(f"{database.name}-wal"))

    def versions() -> dict[Path, tuple[int, int]]:
        return {file: (file.stat().st_mtime_ns, file.stat().st_size) for file in files if file.exists()}

    before = versions()
    for file in before:
        shutil.copyfile(file, folder / file.name)
    if versions() != before:
        raise WordbetError("The database changed while it was being copied from its full disk. Try again.")
    return folder / database.name


def unusable_database(error: DatabaseError) -> WordbetError:
    return WordbetError(f"Cannot use the database: {str(error.orig).splitlines()[0]}")
