"""Running one job, in whatever process a queue has delivered its id to."""

import logging
import threading
import time
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple, Self

from sqlalchemy.exc import SQLAlchemyError

from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import Commit, JobKind, JobKinds, Superseded
from wordbet.server.jobs.parking import Parking
from wordbet.server.jobs.tables import Job
from wordbet.server.jobs.turns import GivingWay, Turn, current_turn, is_a_lane_starved, is_second_in_lane
from wordbet.server.jobs.workers import process_name

_log = logging.getLogger(__name__)
_OUTAGE_PATIENCE_SECONDS = 600
_BEATS_BEFORE_RETRY = 5
# Of turns: how long a lane waits before others give way, how long a turn lasts, and how long a revoked job stays away.
_BEATS_OF_STARVING = 5
_BEATS_OF_A_TURN = 10
_BEATS_AWAY = 20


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
    with _Heartbeat(site, job, kind) as heartbeat:
        with listening(heartbeat.note):
            outcome = _attempt(site, kinds, job, work)
        _persist(site, outcome.store)
    seconds = round(time.monotonic() - started, 3)
    _log.info("job", extra={"fields": {"id": job.id, "kind": job.kind, "outcome": outcome.name, "seconds": seconds}})


def _attempt(site: Site, kinds: JobKinds, job: Job, work: Any) -> _Outcome:
    """Run the job's function, and return what to store about it."""
    leave = partial(claims.give_back, kinds=kinds, job=job, fault=None)
    try:
        commit = kinds[job.kind].function(work)
    except Superseded:
        return _Outcome("superseded", lambda db: None)
    except Parking as parking:
        return _Outcome("parked", partial(leave, delay=parking.seconds, parked=True, stage=parking.stage))
    except GivingWay as giving_way:
        return _Outcome("gave way", partial(leave, delay=giving_way.seconds))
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
    """A thread that stores the job's progress, and learns whether the job is still ours, or should give way."""

    def __init__(self, site: Site, job: Job, kind: JobKind[Any]) -> None:
        self.site = site
        self.job = job
        self.kind = kind
        self.turn = Turn()
        self.beats = 0
        self.stage: str | None = None
        self.progress = job.progress
        self.is_held = True
        self.deadline = time.monotonic() + site.settings.job_limit_seconds
        self.ended = threading.Event()
        self.thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Self:
        current_turn.set(self.turn)
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()
        self.thread.join()
        current_turn.set(None)

    def note(self, stage: str, done: float, total: float) -> None:
        """Take a report of progress from the job's function, and stop the function if it must end."""
        if not self.is_held:
            raise Superseded
        if self.turn.is_revoked:
            raise GivingWay(_BEATS_AWAY * self.site.settings.beat_seconds)
        if time.monotonic() > self.deadline:
            raise WordbetError(f"It ran for longer than the limit of {self.site.settings.job_limit_seconds:,.0f} s.")
        self.stage = stage
        if self.kind.shows_progress and total:
            self.progress = min(done / total, 1)

    def _beat(self) -> None:
        while self.is_held and not self.ended.wait(self.site.settings.beat_seconds):
            try:
                with self.site.transaction() as db:
                    self.is_held = claims.beat(db, job=self.job, stage=self.stage, progress=self.progress)
                if self.kind.gives_way:
                    self._look_at_others()
            except SQLAlchemyError:
                _log.warning("heartbeat not stored", extra={"fields": {"id": self.job.id}})

    def _look_at_others(self) -> None:
        self.beats += 1
        since = now() - timedelta(seconds=_BEATS_OF_STARVING * self.site.settings.beat_seconds)
        with self.site.transaction() as db:
            is_in_the_way = is_a_lane_starved(db, queue=self.job.queue, since=since)
            self.turn.is_revoked = is_in_the_way and is_second_in_lane(db, job=self.job)
        # It stays over, since a waiting job looks new again each time that it is resent.
        self.turn.is_over |= is_in_the_way and self.beats >= _BEATS_OF_A_TURN
