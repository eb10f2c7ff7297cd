"""One installation: its settings, database and files."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from sqlalchemy import Connection, exc

from wordbet.base.files import is_disk_full
from wordbet.server.foundation.database import Transaction, open_engine, sqlite_url, without_flushing
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.signals import signals_for
from wordbet.server.foundation.storage import StorageUnavailable, open_files


class Site:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        data_dir = settings.data_dir.resolve()
        database = settings.database_url or sqlite_url(_database_file(data_dir))
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.engine = open_engine(database)
        self.signals = signals_for(self.engine)
        self.files = open_files(settings.storage_url, data_dir)
        # Set after a commit that queued jobs, so that they leave without waiting for the next sweep.
        self.jobs_waiting = threading.Event()
        # As this process last found it.
        self.is_broker_away = False

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Commit once, at the end. Rows stay readable afterwards."""
        with Transaction(self.engine, expire_on_commit=False) as db:
            yield db
            db.commit()
            if db.may_free_jobs:
                self.jobs_waiting.set()

    @contextmanager
    def unflushed_transaction(self) -> Iterator[Connection]:
        """For frequent changes that a power cut may undo, along with all unflushed ones after them."""
        with self.engine.connect() as connection, without_flushing(connection):
            yield connection


def _database_file(data_dir: Path) -> Path:
    """0.1.0 read the path as a URL, so a `?` or a `%20` in it put the database elsewhere. It is still used there."""
    own = data_dir / "wordbet.sqlite"
    misplaced = Path(unquote(str(own).partition("?")[0]))
    was_used = data_dir.is_dir() and any(data_dir.iterdir())
    return misplaced if was_used and not own.exists() and misplaced.is_file() else own


def is_outage(error: BaseException) -> bool:
    """Tell a fault of the machinery, which will pass, from a fault of the work."""
    unavailable = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, StorageUnavailable)
    return isinstance(error, unavailable) or is_disk_full(error)
