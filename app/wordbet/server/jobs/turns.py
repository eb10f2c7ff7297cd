"""Slow work gives way while somebody else's job waits for a worker, and goes on later from what it has saved."""

from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import aliased

from wordbet.server.foundation.database import Transaction
from wordbet.server.jobs.claims import is_due
from wordbet.server.jobs.tables import Job


class GivingWay(BaseException):
    """The job goes back to the queue, for at least `seconds`. Not an Exception, as it is no fault."""

    def __init__(self, seconds: float = 0) -> None:
        self.seconds = seconds


@dataclass
class Turn:
    """What a job's heartbeat has learned, for its function to act on."""

    # The job should leave at its next good place to stop.
    is_over: bool = False
    # Its lane has another job under way, so this one leaves at once, even in the middle of a request.
    is_revoked: bool = False


current_turn: ContextVar[Turn | None] = ContextVar("current_turn", default=None)


def is_turn_over() -> bool:
    turn = current_turn.get()
    return turn is not None and turn.is_over


def offer_turn() -> None:
    """Mark a good place to stop: some work has been done since the job was claimed, and is not lost."""
    if is_turn_over():
        raise GivingWay


def is_a_lane_starved(db: Transaction, *, queue: str, since: datetime) -> bool:
    """Return whether a lane has no worker in this queue, though it has asked for one since then."""
    running = aliased(Job)
    has_worker = select(running.id).where(running.lane == Job.lane, running.queue == queue, running.status == "running")
    starved = select(Job.id).where(Job.queue == queue, is_due(), Job.sent_at < since, ~has_worker.exists())
    return db.scalar(starved.limit(1)) is not None


def is_second_in_lane(db: Transaction, *, job: Job) -> bool:
    running = select(Job.id).where(Job.lane == job.lane, Job.queue == job.queue, Job.status == "running")
    first = db.scalar(running.order_by(Job.created_at, Job.id).limit(1))
    return first not in (None, job.id)
