"""Adding and cancelling jobs, and looking at the queue."""

from datetime import datetime
from typing import Any

from sqlalchemy import delete, func, select, update

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.kinds import JobKind
from wordbet.server.jobs.parking import is_in_line
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.jobs.workers import live_workers


class RunningJob(Reply):
    id: str
    kind: str
    submission_id: str | None
    worker: str | None
    stage: str | None
    progress: float


class WorkerReply(Reply):
    id: str
    description: str
    seen_at: datetime


class QueueReply(Reply):
    waiting: dict[str, int]
    running: list[RunningJob]
    workers: list[WorkerReply]
    broker_away: bool


def enqueue(
    db: Transaction,
    kind: JobKind[Any],
    *,
    lane: str,
    campaign_id: str | None = None,
    submission_id: str | None = None,
    run: int = 0,
    weight: float = 0,
    payload: dict[str, Any] | None = None,
) -> None:
    """Add a job, which leaves once the transaction commits. The arguments are columns of `Job`."""
    job = Job(
        kind=kind.name,
        queue=kind.queue,
        lane=lane,
        campaign_id=campaign_id,
        submission_id=submission_id,
        run=run,
        payload=payload or {},
        weight=weight,
        created_at=now(),
    )
    db.add(job)
    db.may_free_jobs = True


def has_unfinished_jobs(db: Transaction, *, submission_id: str) -> bool:
    query = select(Job.id).where(Job.submission_id == submission_id, Job.status.in_(UNFINISHED))
    return db.scalar(query.limit(1)) is not None


def has_results(db: Transaction, *, submission_id: str) -> bool:
    query = select(Job.id).where(Job.submission_id == submission_id, Job.result.is_not(None))
    return db.scalar(query.limit(1)) is not None


def cancel_jobs(db: Transaction, *, submission_id: str) -> None:
    db.execute(
        update(Job).where(Job.submission_id == submission_id, Job.status.in_(UNFINISHED)).values(status="cancelled")
    )


def forget_results(db: Transaction, *, submission_id: str) -> None:
    db.execute(update(Job).where(Job.submission_id == submission_id, Job.result.is_not(None)).values(result=None))


def forget_jobs(db: Transaction, *, submission_id: str) -> None:
    """Remove those of earlier runs, so that runs without number take no more room than one."""
    db.execute(delete(Job).where(Job.submission_id == submission_id))


def revive_jobs(db: Transaction, *, submission_id: str, run: int) -> None:
    """Queue a run's failed and cancelled jobs again, with all their tries."""
    ended_early = (Job.submission_id == submission_id) & (Job.run == run) & Job.status.in_(("failed", "cancelled"))
    fresh = {"status": "queued", "failures": 0, "error": None, "not_before": None, "sent_at": None, "progress": 0.0}
    db.execute(update(Job).where(ended_early).values(parked=False, **fresh))
    db.may_free_jobs = True


def job_counts(db: Transaction) -> dict[tuple[str, str], int]:
    """Return the number of unfinished jobs, by queue and status. Those that wait for a lab are no load, so none."""
    query = select(Job.queue, Job.status, func.count()).where(Job.status.in_(UNFINISHED), is_in_line())
    counts = db.execute(query.group_by(Job.queue, Job.status))
    return {(queue, status): count for queue, status, count in counts}


def queue_state(site: Site, *, campaign_id: str | None = None) -> QueueReply:
    """Return how many jobs wait in each queue, the live workers, and the jobs under way: all, or one campaign's."""
    under_way = select(Job).where(Job.status == "running").order_by(Job.created_at)
    if campaign_id:
        under_way = under_way.where(Job.campaign_id == campaign_id)
    with site.transaction() as db:
        waiting = {queue: count for (queue, status), count in job_counts(db).items() if status == "queued"}
        running = db.scalars(under_way).all()
        workers = live_workers(db)
    return QueueReply(
        waiting=waiting,
        running=RunningJob.of_all(running),
        workers=WorkerReply.of_all(workers),
        broker_away=site.is_broker_away,
    )
