"""The thread in each web process that keeps things moving. Several may run at once."""

import logging
import threading
import time
from collections.abc import Callable

from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import Queue, dispatch, recover_silent_jobs
from wordbet.server.jobs.workers import forget_silent_workers
from wordbet.server.lifecycle.notices import tell_of_events
from wordbet.server.lifecycle.states import follow_dates
from wordbet.server.subjects.accounts.throttle import forget_old_attempts
from wordbet.server.subjects.accounts.tokens import forget_expired_tokens
from wordbet.server.subjects.endpoints.journal import forget_abandoned_replies
from wordbet.server.subjects.endpoints.mailbox import forget_abandoned_requests
from wordbet.server.subjects.mail.sending import forget_old_mail
from wordbet.server.subjects.submissions.arrivals import forget_expired_arrivals
from wordbet.server.subjects.uploads.files import remove_expired_files
from wordbet.server.subjects.uploads.resumable import remove_expired_uploads

_log = logging.getLogger(__name__)
_BEATS_BETWEEN_CLEANING = 30


class Sweeper:
    """At each beat it follows dates, recovers jobs and writes notices. It sends jobs when due, and at times cleans."""

    def __init__(self, site: Site, queue: Queue, base_url: str) -> None:
        self.site = site
        self.queue = queue
        self.base_url = base_url
        self._stopping = False
        self._next_sweep = 0.0
        self._next_cleaning = 0.0
        self._trust_heartbeats_from = 0.0
        self._thread = threading.Thread(target=self._run, name="sweeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self.site.jobs_waiting.set()
        self._thread.join(10)

    def _run(self) -> None:
        beat = self.site.settings.beat_seconds
        while not self._stopping:
            self.site.jobs_waiting.clear()
            if time.monotonic() >= self._next_sweep:
                self._next_sweep = time.monotonic() + beat
                self._sweep()
            _try(lambda: dispatch(self.site, self.queue))
            if time.monotonic() >= self._next_cleaning:
                self._next_cleaning = time.monotonic() + _BEATS_BETWEEN_CLEANING * beat
                _try(lambda: clean_up(self.site))
            self.site.jobs_waiting.wait(beat)

    def _sweep(self) -> None:
        database_answered = _try(lambda: follow_dates(self.site))
        if not database_answered:
            # While the database was away no worker could beat, so silence proves nothing yet.
            self._trust_heartbeats_from = time.monotonic() + self.site.settings.job_silence_seconds
        elif time.monotonic() >= self._trust_heartbeats_from:
            _try(lambda: recover_silent_jobs(self.site, JOB_KINDS))
        if database_answered:
            _try(lambda: tell_of_events(self.site, self.base_url))


def clean_up(site: Site) -> None:
    """Remove whatever has expired."""
    remove_expired_uploads(site)
    remove_expired_files(site)
    site.files.remove_old_scratch(site.settings.scratch_seconds)
    with site.transaction() as db:
        forget_old_attempts(db)
        forget_expired_tokens(db)
        forget_silent_workers(db)
        forget_expired_arrivals(db)
        forget_abandoned_replies(db)
        forget_abandoned_requests(db)
        forget_old_mail(db)


def _try(step: Callable[[], None]) -> bool:
    """Return whether the step succeeded."""
    try:
        step()
    except Exception as error:
        _log.warning("sweep step failed; it will be tried again", exc_info=error)
        return False
    return True
