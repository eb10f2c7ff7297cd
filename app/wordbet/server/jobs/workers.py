"""The list of live pools of workers, for the control room and for health checks."""

import logging
import os
import socket
import threading
from datetime import timedelta

from sqlalchemy import delete, select

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.tables import Worker

_log = logging.getLogger(__name__)
_SILENCE = timedelta(seconds=30)


def process_name(pid: int | None = None) -> str:
    """Name a process of this host; by default, this one."""
    return f"{socket.gethostname()}:{pid or os.getpid()}"


def announce_workers(site: Site, *, description: str, until: threading.Event) -> None:
    """Start a thread that keeps this process's pool on the list."""

    def keep_announcing() -> None:
        _announce(site, description)
        while not until.wait(_SILENCE.total_seconds() / 3):
            _announce(site, description)

    threading.Thread(target=keep_announcing, daemon=True).start()


def live_workers(db: Transaction) -> list[Worker]:
    return list(db.scalars(select(Worker).where(Worker.seen_at > now() - _SILENCE).order_by(Worker.id)))


def forget_silent_workers(db: Transaction) -> None:
    db.execute(delete(Worker).where(Worker.seen_at < now() - _SILENCE))


def _announce(site: Site, description: str) -> None:
    try:
        with site.transaction() as db:
            db.merge(Worker(id=process_name(), description=description, seen_at=now()))
        # A worker's host may run no sweep, which does this elsewhere.
        site.files.remove_old_scratch(site.settings.scratch_seconds)
    except Exception as error:
        _log.warning("workers not announced; it will be tried again", exc_info=error)
