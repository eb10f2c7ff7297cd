"""One run of a submission, from its first job to its end: scored, failed or cancelled.

Whoever starts or ends a run holds the submission's lock.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import (
    SERVER,
    CampaignEvent,
    FinalRunPaused,
    SubmissionCancelled,
    SubmissionFailed,
    SubmissionScored,
)
from wordbet.server.foundation.database import Transaction, lock, now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.kinds import JobKind
from wordbet.server.jobs.queue import cancel_jobs, enqueue, forget_jobs, forget_results, revive_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.jobs import CampaignWork
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Results, Status, Submission

# Long enough for an organizer to look at the file, or to rescore it.
KEEPING_FAILED_FILES = timedelta(days=7)


@dataclass(frozen=True)
class RunWork(CampaignWork):
    """What the function of a run's job is given."""

    submission: Submission


class Step(NamedTuple):
    """A job of a run, and its share of the run's progress."""

    job: JobKind[RunWork]
    weight: float


class RunHooks:
    """A submission runs from when its first job is claimed, and its run fails with any of its jobs."""

    def lock_owner(self, db: Transaction, job: Job) -> None:
        submission = db.get(Submission, job.submission_id)
        if submission:
            lock(db, submission)

    def begin(self, db: Transaction, site: Site, job: Job) -> RunWork:
        submission = db.get_one(Submission, job.submission_id)
        if submission.status == "queued":
            submission.status = "running"
        return RunWork(site, job, db.get_one(Campaign, job.campaign_id), submission)

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        submission = db.get_one(Submission, job.submission_id)
        _set_fruitless_status(submission, otherwise="failed", reason=reason)
        # Its chunks keep their results, so that `resume_run` need not ask for them again.
        cancel_jobs(db, submission_id=submission.id)
        submission.finished_at = now()
        record_about(db, SubmissionFailed, submission, actor=SERVER, new={"error": reason})


def record_about(
    db: Transaction,
    kind: type[CampaignEvent],
    submission: Submission,
    *,
    actor: str,
    is_told: bool = True,
    **fields: Any,
) -> None:
    """Report an event of a submission, with any further `fields` of `Event`. With `is_told`, its team gets a notice."""
    fields.setdefault("subject", submission.id)
    notice_about = submission.id if is_told else None
    record(
        db,
        kind(
            actor=actor, about=submission.about, notice_about=notice_about, campaign_id=submission.campaign_id, **fields
        ),
    )


def start_run(db: Transaction, *, submission: Submission, first_step: Step) -> None:
    """Begin a new run from the start: mark the submission as queued, and queue its first job."""
    count_new_run(db, submission)
    _mark_queued(submission)
    enqueue_for_run(db, first_step.job, submission=submission, weight=first_step.weight)


def count_new_run(db: Transaction, submission: Submission) -> None:
    """Make way for a run's jobs. The caller must queue the first."""
    submission.run += 1
    forget_jobs(db, submission_id=submission.id)


def resume_run(db: Transaction, *, submission: Submission) -> None:
    """Queue again the jobs that a failed run did not finish."""
    _mark_queued(submission)
    revive_jobs(db, submission_id=submission.id, run=submission.run)


def enqueue_for_run(
    db: Transaction, kind: JobKind[RunWork], *, submission: Submission, weight: float = 0, **payload: Any
) -> None:
    """Add a job to the submission's current run. `weight` is its share of the run's progress."""
    enqueue(
        db,
        kind,
        # Late entries must not hold up the team's final run, for which everybody waits.
        lane=f"{submission.team_id} late" if submission.late else submission.team_id,
        campaign_id=submission.campaign_id,
        submission_id=submission.id,
        run=submission.run,
        weight=weight,
        payload=payload,
    )


def keep_warnings(submission: Submission, warnings: list[str]) -> None:
    """Keep what the reading of its file has drawn. A run that reads no file leaves them as they are."""
    if warnings:
        submission.source = submission.source | {"warnings": warnings}


def end_scored(db: Transaction, results: Results) -> None:
    """End a run, and make these results its submission's."""
    submission = db.get_one(Submission, results.submission_id)
    submission.rows_key = results.rows_key
    submission.windows_key = results.windows_key
    submission.status = "scored"
    submission.error = None
    _end(db, submission)
    record_about(db, SubmissionScored, submission, actor=SERVER)


def cancel_run(db: Transaction, *, submission: Submission, actor: str) -> None:
    _set_fruitless_status(submission, otherwise="cancelled", reason=None)
    _end(db, submission)
    record_about(db, SubmissionCancelled, submission, actor=actor, is_told=False)
    if submission.final_run == "started" and not submission.removed:
        record_about(db, FinalRunPaused, submission, actor=actor)


def _mark_queued(submission: Submission) -> None:
    submission.status = "queued"
    submission.error = None
    submission.finished_at = None
    submission.file_expires_at = None


def _set_fruitless_status(submission: Submission, *, otherwise: Status, reason: str | None) -> None:
    """Set the status after a run that gave nothing.

    With no earlier results the quota is given back, unless it may have learned something, or is withdrawn.
    """
    if submission.has_results:
        submission.status = "scored"
        submission.error = f"The earlier scores stand; a later run failed. {reason}" if reason else None
        return
    submission.status = otherwise
    submission.error = reason
    if submission.kind == "upload":
        submission.file_expires_at = now() + KEEPING_FAILED_FILES
    if not (submission.expanded or submission.removed):
        submission.uses_quota = False


def _end(db: Transaction, submission: Submission) -> None:
    submission.finished_at = now()
    cancel_jobs(db, submission_id=submission.id)
    forget_results(db, submission_id=submission.id)
