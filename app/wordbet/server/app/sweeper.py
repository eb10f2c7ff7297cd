"""The threads in each web process that keep things moving. Several processes may run them at once."""

import logging
import threading
import time
from collections.abc import Callable

from wordbet.server.app.games import GAMES
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.dispatching import Queue, dispatch, recover_silent_jobs
from wordbet.server.jobs.uptime import UptimeKeeper, forget_old_uptimes
from wordbet.server.jobs.workers import forget_silent_workers
from wordbet.server.lifecycle.notices import tell_of_events
from wordbet.server.lifecycle.states import follow_dates
from wordbet.server.subjects.accounts.throttle import forget_old_attempts
from wordbet.server.subjects.accounts.tokens import forget_expired_tokens
from wordbet.server.subjects.live.relayed_requests import forget_abandoned_requests
from wordbet.server.subjects.live.reply_files import remove_abandoned_files
from wordbet.server.subjects.mail.sender import forget_old_mail
from wordbet.server.subjects.submissions.arrivals import forget_expired_arrivals
from wordbet.server.subjects.uploads.files import remove_expired_files
from wordbet.server.subjects.uploads.resumable import remove_expired_uploads

_log = logging.getLogger(__name__)
_BEATS_BETWEEN_CLEANING = 30
_BEATS_BETWEEN_CHECKS = 10


class Sweeper:
    """Three threads, so that a broker or a store that hangs holds up no date.

    One notes that the server is up, follows dates, recovers jobs and writes notices. One sends jobs whenever some may
    be due. One cleans.
    """

    def __init__(self, site: Site, queue: Queue, base_url: str) -> None:
        self.site = site
        self.queue = queue
        self.base_url = base_url
        self._stopping = threading.Event()
        self._uptime = UptimeKeeper(site)
        loops = (self._keep_sweeping, self._keep_dispatching, self._keep_cleaning)
        self._threads = [threading.Thread(target=loop, daemon=True) for loop in loops]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self.site.jobs_waiting.set()
        for thread in self._threads:
            thread.join(10)

    def _keep_sweeping(self) -> None:
        while not self._stopping.is_set():
            self._sweep()
            self._stopping.wait(self.site.settings.beat_seconds)

    def _keep_dispatching(self) -> None:
        beat = self.site.settings.beat_seconds
        next_check = 0.0
        while not self._stopping.is_set():
            self.site.jobs_waiting.clear()
            has_sent = _try(lambda: dispatch(self.site, self.queue))
            if not has_sent or time.monotonic() >= next_check:
                self.site.is_broker_away = not _try(self.queue.check)
                next_check = time.monotonic() + _BEATS_BETWEEN_CHECKS * beat
            self.site.jobs_waiting.wait(beat)

    def _keep_cleaning(self) -> None:
        while not self._stopping.is_set():
            _try(lambda: clean_up(self.site))
            self._stopping.wait(_BEATS_BETWEEN_CLEANING * self.site.settings.beat_seconds)

    def _sweep(self) -> None:
        can_write = _try(self._uptime.note)
        if not _try(lambda: follow_dates(self.site)):
            return
        if can_write:
            _try(lambda: recover_silent_jobs(self.site, JOB_KINDS, outage_ended_at=self._uptime.outage_ended_at))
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
        forget_old_uptimes(db)
        forget_expired_arrivals(db)
        for game in GAMES:
            game.clean_up(db)
        forget_abandoned_requests(db)
        forget_old_mail(db)
    remove_abandoned_files(site)


def _try(step: Callable[[], None]) -> bool:
    """Return whether the step succeeded."""
    try:
        step()
    except Exception as error:
        _log.warning("sweep step failed; it will be tried again", exc_info=error)
        return False
    return True
