"""A job's life: claimed by one worker, then finished, failed or given back. Each step is atomic."""

from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, or_, update
from sqlalchemy.orm import Session

from wordbet.server.audit.service import SERVER, record
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock, now
from wordbet.server.jobs.tables import Job
from wordbet.server.submissions.outcomes import end_unscored
from wordbet.server.submissions.tables import Submission

TRIES = 3


def claim(db: Session, *, job_id: str, worker: str) -> Job | None:
    """Return the job, or None if it is not waiting: a second delivery does nothing."""
    job = db.get(Job, job_id)
    if job is None or job.status != "queued":
        return None
    submission = _lock_owner(db, job)
    is_due = (Job.id == job_id) & (Job.status == "queued") & or_(Job.not_before.is_(None), Job.not_before <= now())
    if not _change(db, is_due, status="running", claims=Job.claims + 1, worker=worker, heartbeat_at=now()):
        return None
    if submission and submission.status == "queued":
        submission.status = "running"
    db.flush()
    db.refresh(job)
    return job


def beat(db: Session, *, job: Job, **progress: Any) -> bool:
    """Return whether the claim still holds."""
    return _change(db, _is_held(job), heartbeat_at=now(), **progress)


def finish(db: Session, *, job: Job) -> bool:
    """Return whether this claim may commit its result."""
    _lock_owner(db, job)
    db.info["queued_jobs"] = True  # Its lane has room again.
    return _change(db, _is_held(job), status="done", progress=1.0)


def fail(db: Session, *, job: Job, reason: str) -> None:
    submission = _lock_owner(db, job)
    db.info["queued_jobs"] = True
    if not _change(db, _is_held(job), status="failed", error=reason):
        return
    if submission:
        end_unscored(db, submission=submission, status="failed", reason=reason, actor=SERVER)
    else:
        record(db, actor=SERVER, action=f"failed job {job.kind}", subject=reason, campaign_id=job.campaign_id)


def give_back(db: Session, *, job: Job, fault: str | None, delay: float = 0) -> None:
    """Queue the job again. A `fault` counts as one of its tries; an outage or a shutdown does not."""
    if fault and job.failures + 1 >= TRIES:
        fail(db, job=job, reason=f"The server gave up after {TRIES} tries: {fault}. An organizer can rescore it.")
        return
    failures, not_before = job.failures + bool(fault), now() + timedelta(seconds=delay)
    _change(db, _is_held(job), status="queued", failures=failures, not_before=not_before, sent_at=None, progress=0.0)
    db.info["queued_jobs"] = True


def _lock_owner(db: Session, job: Job) -> Submission | None:
    owner = db.get(Submission, job.submission_id) if job.submission_id else db.get(Campaign, job.campaign_id)
    if owner:
        lock(db, owner)
    return owner if isinstance(owner, Submission) else None


def _is_held(job: Job) -> ColumnElement[bool]:
    return (Job.id == job.id) & (Job.status == "running") & (Job.claims == job.claims)


def _change(db: Session, condition: ColumnElement[bool], **values: Any) -> bool:
    change = update(Job).where(condition).values(**values).returning(Job.id)
    return db.scalar(change.execution_options(synchronize_session=False)) is not None
