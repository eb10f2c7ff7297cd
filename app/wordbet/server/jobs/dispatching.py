"""Which jobs go to the queue now, and which must go again."""

from datetime import timedelta
from typing import Protocol

from sqlalchemy import ColumnElement, case, func, or_, select, update

from wordbet.server.database import now
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import SCORING
from wordbet.server.jobs.service import UNFINISHED
from wordbet.server.jobs.tables import Job
from wordbet.server.site import Site

# How many jobs of one team may be under way: in the scoring queue, and in the long one.
_SCORING_PER_LANE = 1
_LONG_PER_LANE = 2


class Queue(Protocol):
    def send(self, job_id: str, queue: str) -> None:
        """Deliver the id to a worker: perhaps late, twice or never."""


def due_jobs(site: Site) -> list[tuple[str, str]]:
    """Return the id and queue of jobs at the head of their lane that were never sent, or never picked up."""
    place = func.row_number().over(partition_by=(Job.lane, Job.queue), order_by=(Job.created_at, Job.id))
    lanes = select(Job.id, place.label("place")).where(Job.status.in_(UNFINISHED)).subquery()
    query = select(Job.id, Job.queue).join(lanes, lanes.c.id == Job.id).order_by(Job.created_at)
    with site.transaction() as db:
        due = query.where(
            lanes.c.place <= case((Job.queue == SCORING, _SCORING_PER_LANE), else_=_LONG_PER_LANE),
            Job.status == "queued",
            or_(Job.not_before.is_(None), Job.not_before <= now()),
            or_(Job.sent_at.is_(None), Job.sent_at < now() - _silence(site)),
        )
        return [(job_id, queue) for job_id, queue in db.execute(due)]


def dispatch(site: Site, queue: Queue) -> None:
    for job_id, queue_name in due_jobs(site):
        queue.send(job_id, queue_name)
        with site.transaction() as db:
            db.execute(update(Job).where(Job.id == job_id, Job.status == "queued").values(sent_at=now()))


def recover_silent_jobs(site: Site) -> None:
    _give_back_running(site, Job.heartbeat_at < now() - _silence(site), "its worker stopped answering")


def recover_jobs_of(site: Site, *, worker: str, fault: str | None) -> None:
    """Give back the job of a process that is known to be gone."""
    _give_back_running(site, Job.worker == worker, fault)


def resend_waiting_jobs(site: Site) -> None:
    """After a start: a queue that lived in the old process has lost them."""
    with site.transaction() as db:
        db.execute(update(Job).where(Job.status == "queued").values(sent_at=None))


def _give_back_running(site: Site, condition: ColumnElement[bool], fault: str | None) -> None:
    with site.transaction() as db:
        jobs = db.scalars(select(Job).where(Job.status == "running", condition)).all()
    for job in jobs:
        with site.transaction() as db:
            claims.give_back(db, job=job, fault=fault)


def _silence(site: Site) -> timedelta:
    return timedelta(seconds=site.settings.job_silence_seconds)
