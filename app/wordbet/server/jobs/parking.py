"""A job that waits for somebody outside the server holds no worker, and no place in its lane.

Nor do the other jobs of its submission, which would only wait for the same.
"""

from sqlalchemy import ColumnElement, or_, select, update
from sqlalchemy.orm import aliased

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.jobs.tables import Job
from wordbet.server.jobs.turns import GivingWay


class Parking(GivingWay):
    """The job goes back to the queue until `wake_jobs`, or for `seconds` at most."""

    def __init__(self, seconds: float, stage: str | None = None) -> None:
        """With a `stage`, the run goes on without its job. Otherwise it is shown as awaited."""
        super().__init__(seconds)
        self.stage = stage


def is_in_line() -> ColumnElement[bool]:
    """The condition on a job that is running, or whose submission has no parked job."""
    other = aliased(Job)
    parked = select(other.submission_id).where(other.status == "queued", other.parked, other.not_before > now())
    return or_(Job.status == "running", Job.submission_id.is_(None), Job.submission_id.not_in(parked))


def has_parked_jobs(db: Transaction, *, submission_id: str) -> bool:
    return db.scalar(select(Job.id).where(_is_parked_for(submission_id)).limit(1)) is not None


def wake_jobs(db: Transaction, *, submission_id: str) -> None:
    # Looking first, as even an update of no row takes SQLite's one write lock.
    if has_parked_jobs(db, submission_id=submission_id):
        db.execute(update(Job).where(_is_parked_for(submission_id)).values(parked=False, not_before=None))
        db.may_free_jobs = True


def _is_parked_for(submission_id: str) -> ColumnElement[bool]:
    return (Job.submission_id == submission_id) & (Job.status == "queued") & Job.parked
