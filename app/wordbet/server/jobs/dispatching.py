"""Which jobs go to the queue now, and which must go again."""

from datetime import datetime, timedelta
from typing import Protocol

from sqlalchemy import ColumnElement, case, func, or_, select, update

from wordbet.server.foundation.database import now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import SCORING, JobKinds
from wordbet.server.jobs.parking import is_in_line
from wordbet.server.jobs.tables import UNFINISHED, Job

# How many jobs of one lane may be under way: in the scoring queue, and in the long one.
_SCORING_PER_LANE = 1
_LONG_PER_LANE = 2


class Queue(Protocol):
    def start(self) -> None: ...

    def send(self, job_id: str, queue: str) -> None:
        """Deliver the id to a worker: perhaps late, twice or never."""

    def check(self) -> None:
        """Raise if nothing could be delivered now."""

    def stop(self) -> None: ...


def due_jobs(site: Site) -> list[tuple[str, str]]:
    """Return the id and queue of jobs at the head of their lane that were never sent, or never picked up."""
    place_in_lane = func.row_number().over(partition_by=(Job.lane, Job.queue), order_by=(Job.created_at, Job.id))
    lanes = select(Job.id, place_in_lane.label("place")).where(Job.status.in_(UNFINISHED), is_in_line()).subquery()
    room_in_lane = case((Job.queue == SCORING, _SCORING_PER_LANE), else_=_LONG_PER_LANE)
    needs_sending = or_(Job.sent_at.is_(None), Job.sent_at < _start_of_silence(site))
    query = (
        select(Job.id, Job.queue)
        .join(lanes, lanes.c.id == Job.id)
        .where(lanes.c.place <= room_in_lane, claims.is_due(), needs_sending)
        .order_by(Job.created_at)
    )
    with site.transaction() as db:
        return [(job_id, queue) for job_id, queue in db.execute(query)]


def dispatch(site: Site, queue: Queue) -> None:
    """Send every job that is due."""
    for job_id, queue_name in due_jobs(site):
        queue.send(job_id, queue_name)
        with site.transaction() as db:
            db.execute(update(Job).where(Job.id == job_id, Job.status == "queued").values(sent_at=now()))


def recover_silent_jobs(site: Site, kinds: JobKinds, *, outage_ended_at: datetime | None = None) -> None:
    """Give back the jobs whose heartbeats have stopped.

    During an outage, such as a full disk, no worker can beat. So silence proves nothing until a while after it, and a
    job that it has silenced uses no try.
    """
    start_of_silence = _start_of_silence(site)
    if outage_ended_at:
        if outage_ended_at > start_of_silence:
            return
        _give_back_running(site, kinds, Job.heartbeat_at < outage_ended_at, fault=None)
    _give_back_running(site, kinds, Job.heartbeat_at < start_of_silence, fault="its worker stopped answering")


def recover_jobs_of(site: Site, kinds: JobKinds, *, worker: str, fault: str | None) -> None:
    """Give back the job of a process that is known to be gone."""
    _give_back_running(site, kinds, Job.worker == worker, fault)


def resend_waiting_jobs(site: Site) -> None:
    """Have every waiting job sent again after a start: a queue that lived in the old process has lost them."""
    with site.transaction() as db:
        db.execute(update(Job).where(Job.status == "queued").values(sent_at=None))


def _give_back_running(site: Site, kinds: JobKinds, condition: ColumnElement[bool], fault: str | None) -> None:
    with site.transaction() as db:
        jobs = db.scalars(select(Job).where(Job.status == "running", condition)).all()
    for job in jobs:
        with site.transaction() as db:
            claims.give_back(db, kinds, job=job, fault=fault)


def _start_of_silence(site: Site) -> datetime:
    """What has not been heard of since this moment counts as lost."""
    return now() - timedelta(seconds=site.settings.job_silence_seconds)
