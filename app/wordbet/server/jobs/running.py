"""Running one job, in whatever process a queue has delivered its id to."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from pkgutil import resolve_name

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import JOB_KINDS
from wordbet.server.jobs.tables import Job
from wordbet.server.jobs.work import Superseded, Work
from wordbet.server.site import Site, is_outage
from wordbet.server.submissions.tables import Submission

_log = logging.getLogger(__name__)
_OUTAGE_PATIENCE_SECONDS = 600


def process_name(pid: int | None = None) -> str:
    return f"{socket.gethostname()}:{pid or os.getpid()}"


def run_job(site: Site, job_id: str) -> None:
    with site.transaction() as db:
        job = claims.claim(db, job_id=job_id, worker=process_name())
        if job is None:
            return
        submission = db.get(Submission, job.submission_id) if job.submission_id else None
        work = Work(site, job, db.get_one(Campaign, job.campaign_id), submission)
    started = time.monotonic()
    with _Heartbeat(site, job) as heartbeat:
        outcome, change = _attempt(work, heartbeat)
        _persist(site, change)
    seconds = round(time.monotonic() - started, 3)
    _log.info("job", extra={"fields": {"id": job.id, "kind": job.kind, "outcome": outcome, "seconds": seconds}})


def _attempt(work: Work, heartbeat: "_Heartbeat") -> tuple[str, Callable[[Session], None]]:
    """Do the work, and return what to store about it."""
    job, pause = work.job, 5 * work.site.settings.beat_seconds
    try:
        with listening(heartbeat.note):
            commit = resolve_name(JOB_KINDS[job.kind].function)(work)
    except Superseded:
        return "superseded", lambda db: None
    except WordbetError as error:
        reason = str(error)
        return "refused", lambda db: claims.fail(db, job=job, reason=reason)
    except Exception as error:
        _log.error("job interrupted", exc_info=error, extra={"fields": {"id": job.id}})
        # Only the error's type: its text could quote an answer.
        fault = None if is_outage(error) else f"an internal error ({type(error).__name__})"
        return "given back", lambda db: claims.give_back(db, job=job, fault=fault, delay=pause)
    return "done", lambda db: commit(db) if claims.finish(db, job=job) else None


def _persist(site: Site, change: Callable[[Session], None]) -> None:
    """Wait out a database restart or a full disk, rather than lose finished work."""
    deadline = time.monotonic() + _OUTAGE_PATIENCE_SECONDS
    while True:
        try:
            with site.transaction() as db:
                return change(db)
        except Exception as error:
            if not is_outage(error) or time.monotonic() > deadline:
                raise
            time.sleep(site.settings.beat_seconds)


class _Heartbeat:
    """A thread that stores the job's progress, and learns whether the job is still ours."""

    def __init__(self, site: Site, job: Job) -> None:
        self.site, self.job = site, job
        self.stage: str | None = None
        self.progress = 0.0
        self.is_held = True
        self.deadline = time.monotonic() + site.settings.job_limit_seconds
        self.ended = threading.Event()
        self.thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "_Heartbeat":
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()
        self.thread.join()

    def note(self, what: str, done: float, total: float) -> None:
        if not self.is_held:
            raise Superseded
        if time.monotonic() > self.deadline:
            raise WordbetError(f"It ran for longer than the limit of {self.site.settings.job_limit_seconds:,.0f} s.")
        self.stage = what
        # A search's steps depend on the answers, so a chunk of windows counts only when it is done.
        if "windows" not in self.job.payload:
            self.progress = min(done / total, 1) if total else 0

    def _beat(self) -> None:
        while self.is_held and not self.ended.wait(self.site.settings.beat_seconds):
            try:
                with self.site.transaction() as db:
                    self.is_held = claims.beat(db, job=self.job, stage=self.stage, progress=self.progress)
            except SQLAlchemyError:
                _log.warning("heartbeat not stored", extra={"fields": {"id": self.job.id}})
