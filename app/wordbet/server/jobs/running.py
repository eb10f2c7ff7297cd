"""Running one job, in whatever process a queue has delivered its id to."""

import logging
import threading
import time
from typing import Any, NamedTuple, Self

from sqlalchemy.exc import SQLAlchemyError

from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import Commit, JobKinds, Superseded
from wordbet.server.jobs.tables import Job
from wordbet.server.jobs.workers import process_name

_log = logging.getLogger(__name__)
_OUTAGE_PATIENCE_SECONDS = 600
_BEATS_BEFORE_RETRY = 5


class _Outcome(NamedTuple):
    name: str  # for the log
    store: Commit


def run_job(site: Site, kinds: JobKinds, job_id: str) -> None:
    """Claim a job, run its function while sending heartbeats, and store how it ended.

    A job that is not waiting is left alone, so an id may be delivered twice.
    """
    with site.transaction() as db:
        job = claims.claim(db, kinds, job_id=job_id, worker=process_name())
        if job is None:
            return
        kind = kinds[job.kind]
        work = kind.hooks.begin(db, site, job)
    started = time.monotonic()
    with _Heartbeat(site, job, kind.shows_progress) as heartbeat:
        with listening(heartbeat.note):
            outcome = _attempt(site, kinds, job, work)
        _persist(site, outcome.store)
    seconds = round(time.monotonic() - started, 3)
    _log.info("job", extra={"fields": {"id": job.id, "kind": job.kind, "outcome": outcome.name, "seconds": seconds}})


def _attempt(site: Site, kinds: JobKinds, job: Job, work: Any) -> _Outcome:
    """Run the job's function, and return what to store about it."""
    try:
        commit = kinds[job.kind].function(work)
    except Superseded:
        return _Outcome("superseded", lambda db: None)
    except WordbetError as error:
        reason = str(error)
        return _Outcome("refused", lambda db: claims.fail(db, kinds, job=job, reason=reason))
    except Exception as error:
        _log.error("job interrupted", exc_info=error, extra={"fields": {"id": job.id}})
        # Only the error's type: its text could quote an answer.
        fault = None if is_outage(error) else f"an internal error ({type(error).__name__})"
        delay = _BEATS_BEFORE_RETRY * site.settings.beat_seconds
        return _Outcome("given back", lambda db: claims.give_back(db, kinds, job=job, fault=fault, delay=delay))

    def finish_and_commit(db: Transaction) -> None:
        if claims.finish(db, kinds, job=job):
            commit(db)

    return _Outcome("done", finish_and_commit)


def _persist(site: Site, change: Commit) -> None:
    """Commit a change, waiting out a database restart or a full disk rather than lose finished work."""
    deadline = time.monotonic() + _OUTAGE_PATIENCE_SECONDS
    while True:
        try:
            with site.transaction() as db:
                change(db)
            return
        except Exception as error:
            if not is_outage(error) or time.monotonic() > deadline:
                raise
            time.sleep(site.settings.beat_seconds)


class _Heartbeat:
    """A thread that stores the job's progress, and learns whether the job is still ours."""

    def __init__(self, site: Site, job: Job, shows_progress: bool) -> None:
        self.site = site
        self.job = job
        self.shows_progress = shows_progress
        self.stage: str | None = None
        self.progress = 0.0
        self.is_held = True
        self.deadline = time.monotonic() + site.settings.job_limit_seconds
        self.ended = threading.Event()
        self.thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()
        self.thread.join()

    def note(self, stage: str, done: float, total: float) -> None:
        """Take a report of progress from the job's function, and stop the function if it must end."""
        if not self.is_held:
            raise Superseded
        if time.monotonic() > self.deadline:
            raise WordbetError(f"It ran for longer than the limit of {self.site.settings.job_limit_seconds:,.0f} s.")
        self.stage = stage
        if self.shows_progress:
            self.progress = min(done / total, 1) if total else 0

    def _beat(self) -> None:
        while self.is_held and not self.ended.wait(self.site.settings.beat_seconds):
            try:
                with self.site.transaction() as db:
                    self.is_held = claims.beat(db, job=self.job, stage=self.stage, progress=self.progress)
            except SQLAlchemyError:
                _log.warning("heartbeat not stored", extra={"fields": {"id": self.job.id}})
