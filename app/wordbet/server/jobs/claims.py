"""A job's life: claimed by one worker, then finished, failed or given back. Each step is atomic."""

from datetime import timedelta
from typing import Any

from sqlalchemy import ColumnElement, or_, select, update

from wordbet.server.foundation.database import Transaction, now
from wordbet.server.jobs.kinds import JobKinds, Superseded
from wordbet.server.jobs.tables import Job

TRIES = 3


def is_due() -> ColumnElement[bool]:
    """The condition on a job that waits, and may start now."""
    has_waited = or_(Job.not_before.is_(None), Job.not_before <= now())
    return (Job.status == "queued") & has_waited


def claim(db: Transaction, kinds: JobKinds, *, job_id: str, worker: str) -> Job | None:
    """Give a job to this worker. Return None if it is not waiting: a second delivery does nothing."""
    job = db.get(Job, job_id)
    if job is None or job.status != "queued":
        return None
    is_claimable = (Job.id == job_id) & is_due()
    if job.kind not in kinds:
        # Left waiting, it would hold up its lane for ever.
        _change(db, is_claimable, status="failed", error=f"This worker knows no job of the kind {job.kind!r}.")
        return None
    kinds[job.kind].hooks.lock_owner(db, job)
    held = {"status": "running", "claims": Job.claims + 1, "worker": worker, "heartbeat_at": now(), "parked": False}
    if not _change(db, is_claimable, **held):
        return None
    db.refresh(job)
    return job


def beat(db: Transaction, *, job: Job, **progress: Any) -> bool:
    """Store a heartbeat. Return whether the claim still holds."""
    return _change(db, _is_held(job), heartbeat_at=now(), **progress)


def save(db: Transaction, *, job: Job, **values: Any) -> None:
    """Store values of a job under way. Unless the claim still holds, raise, and so undo the whole transaction."""
    if not beat(db, job=job, **values):
        raise Superseded


def save_progress(db: Transaction, *, job: Job, **values: Any) -> None:
    """Do as `save`, in a transaction that keeps work for good. Only tries that get no further count against a job."""
    save(db, job=job, failures=0, **values)


def finish(db: Transaction, kinds: JobKinds, *, job: Job) -> bool:
    """Mark a job as done. Return whether the claim still held, so that its result may be committed."""
    kinds[job.kind].hooks.lock_owner(db, job)
    db.may_free_jobs = True
    return _change(db, _is_held(job), status="done", progress=1.0)


def fail(db: Transaction, kinds: JobKinds, *, job: Job, reason: str) -> None:
    """End a job for good, and tell its owner, if the claim still holds."""
    hooks = kinds[job.kind].hooks
    hooks.lock_owner(db, job)
    db.may_free_jobs = True
    if _change(db, _is_held(job), status="failed", error=reason):
        hooks.fail(db, job, reason)


def give_back(
    db: Transaction,
    kinds: JobKinds,
    *,
    job: Job,
    fault: str | None,
    delay: float = 0,
    parked: bool = False,
    stage: str | None = None,
) -> None:
    """Queue a job again. A `fault` counts as one of its tries; an outage or a shutdown does not."""
    # Not the job's own count, which is as old as its claim.
    failures = db.scalar(select(Job.failures).where(Job.id == job.id)) or 0
    if fault:
        failures += 1
    if failures >= TRIES:
        reason = f"The server gave up after {TRIES} tries: {fault}. An organizer can rescore it."
        fail(db, kinds, job=job, reason=reason)
        return
    waiting = {"status": "queued", "not_before": now() + timedelta(seconds=delay), "sent_at": None, "parked": parked}
    has_saved_its_work = job.kind in kinds and kinds[job.kind].gives_way
    progress = Job.progress if has_saved_its_work else 0.0
    _change(db, _is_held(job), failures=failures, progress=progress, stage=stage, **waiting)
    db.may_free_jobs = True


def _is_held(job: Job) -> ColumnElement[bool]:
    return (Job.id == job.id) & (Job.status == "running") & (Job.claims == job.claims)


def _change(db: Transaction, condition: ColumnElement[bool], **values: Any) -> bool:
    """Return whether a job met the condition."""
    change = update(Job).where(condition).values(**values).returning(Job.id)
    return db.scalar(change.execution_options(synchronize_session=False)) is not None
