"""The thread in each web process that keeps things moving. Several may run at once."""

import logging
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy import delete

from wordbet.server.accounts.throttle import forget_old_attempts
from wordbet.server.accounts.tokens import forget_expired_tokens
from wordbet.server.campaigns.states import follow_dates
from wordbet.server.database import now
from wordbet.server.jobs.dispatching import Queue, dispatch, recover_silent_jobs
from wordbet.server.jobs.service import WORKER_SILENCE
from wordbet.server.jobs.tables import Worker
from wordbet.server.site import Site
from wordbet.server.uploads.service import remove_expired_uploads

_log = logging.getLogger(__name__)
_BEATS_BETWEEN_CLEANING = 30


class Sweeper:
    def __init__(self, site: Site, queue: Queue) -> None:
        self.site, self.queue = site, queue
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="sweeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self.site.jobs_waiting.set()
        self._thread.join(10)

    def _run(self) -> None:
        site, beat = self.site, self.site.settings.beat_seconds
        next_sweep = next_cleaning = trust_heartbeats_from = 0.0
        while not self._stopping:
            site.jobs_waiting.clear()
            if time.monotonic() >= next_sweep:
                next_sweep = time.monotonic() + beat
                if not _try(lambda: _follow_dates(site)):
                    # While the database was away no worker could beat, so silence proves nothing yet.
                    trust_heartbeats_from = time.monotonic() + site.settings.job_silence_seconds
                elif time.monotonic() >= trust_heartbeats_from:
                    _try(lambda: recover_silent_jobs(site))
            _try(lambda: dispatch(site, self.queue))
            if time.monotonic() >= next_cleaning:
                next_cleaning = time.monotonic() + _BEATS_BETWEEN_CLEANING * beat
                _try(lambda: clean_up(site))
            site.jobs_waiting.wait(beat)


def clean_up(site: Site) -> None:
    remove_expired_uploads(site)
    remove_old_scratch(site)
    with site.transaction() as db:
        forget_old_attempts(db)
        forget_expired_tokens(db)
        db.execute(delete(Worker).where(Worker.seen_at < now() - WORKER_SILENCE))


def remove_old_scratch(site: Site) -> None:
    """Remove what killed processes left behind."""
    oldest = time.time() - max(site.settings.upload_expiry_seconds, site.settings.job_limit_seconds)
    for folder in site.files.scratch_root.glob("*"):
        with suppress(FileNotFoundError):
            if all(path.stat().st_mtime < oldest for path in (folder, *folder.glob("*"))):
                shutil.rmtree(folder)


def announce_workers(site: Site, *, name: str, description: str, until: threading.Event) -> None:
    """Keep a pool of workers on the control room's list. Run it in a thread."""

    def announce() -> None:
        with site.transaction() as db:
            db.merge(Worker(id=name, description=description, seen_at=now()))
        remove_old_scratch(site)

    _try(announce)
    while not until.wait(WORKER_SILENCE.total_seconds() / 3):
        _try(announce)


def _follow_dates(site: Site) -> None:
    with site.transaction() as db:
        follow_dates(db)


def _try(step: Callable[[], None]) -> bool:
    try:
        step()
    except Exception as error:
        _log.warning("sweep step failed; it will be tried again", exc_info=error)
        return False
    return True
