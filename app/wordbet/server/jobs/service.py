"""Adding jobs, and looking at the queue."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from wordbet.server.database import now
from wordbet.server.jobs.kinds import JOB_KINDS
from wordbet.server.jobs.tables import Job, Worker
from wordbet.server.submissions.tables import Submission

UNFINISHED = ("queued", "running")
WORKER_SILENCE = timedelta(seconds=30)


@dataclass(frozen=True)
class Progress:
    fraction: float
    stage: str | None
    unfinished: bool


def enqueue(
    db: Session, *, kind: str, campaign_id: str, submission: Submission | None = None, weight: float = 0, **payload: Any
) -> None:
    db.add(
        Job(
            kind=kind,
            queue=JOB_KINDS[kind].queue,
            lane=submission.team_id if submission else campaign_id,
            campaign_id=campaign_id,
            submission_id=submission.id if submission else None,
            run=submission.run if submission else 0,
            payload=payload,
            weight=weight,
            created_at=now(),
        )
    )
    db.info["queued_jobs"] = True


def has_unfinished_jobs(db: Session, *, submission_id: str) -> bool:
    query = select(Job.id).where(Job.submission_id == submission_id, Job.status.in_(UNFINISHED))
    return db.scalar(query.limit(1)) is not None


def drop_jobs(db: Session, *, submission_id: str) -> None:
    """Cancel a submission's unfinished jobs, and forget what its chunks gave."""
    own = update(Job).where(Job.submission_id == submission_id)
    db.execute(own.where(Job.status.in_(UNFINISHED)).values(status="cancelled"))
    db.execute(own.where(Job.result.is_not(None)).values(result=None))


def progress_of(db: Session, *, submission_ids: list[str]) -> dict[str, Progress]:
    """Return how far each submission's latest run is."""
    query = (
        select(
            Job.submission_id,
            func.sum(Job.weight * Job.progress),
            func.max(Job.stage).filter(Job.status == "running"),
            func.count().filter(Job.status.in_(UNFINISHED)),
        )
        .join(Submission, (Submission.id == Job.submission_id) & (Submission.run == Job.run))
        .where(Job.submission_id.in_(submission_ids))
        .group_by(Job.submission_id)
    )
    return {str(key): Progress(min(done, 1), stage, left > 0) for key, done, stage, left in db.execute(query)}


def job_counts(db: Session) -> dict[tuple[str, str], int]:
    """Return the number of unfinished jobs, by queue and status."""
    query = (
        select(Job.queue, Job.status, func.count()).where(Job.status.in_(UNFINISHED)).group_by(Job.queue, Job.status)
    )
    return {(queue, status): count for queue, status, count in db.execute(query)}


def running_jobs(db: Session) -> list[Job]:
    return list(db.scalars(select(Job).where(Job.status == "running").order_by(Job.created_at)))


def live_workers(db: Session) -> list[Worker]:
    return list(db.scalars(select(Worker).where(Worker.seen_at > now() - WORKER_SILENCE).order_by(Worker.id)))
