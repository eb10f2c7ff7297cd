"""The jobs that make up one run of a submission."""

import numpy as np
from sqlalchemy import update
from sqlalchemy.orm import Session

from wordbet.base.arrays import Ints
from wordbet.server.campaigns.material import window_ids
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.jobs.service import enqueue, has_unfinished_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.submissions.tables import Submission

_FIRST_JOBS = {"upload": "score", "endpoint": "handshake", "baseline": "train"}
_WINDOW_JOBS = {"endpoint": "search-windows", "baseline": "count-windows"}
_WINDOWS_PER_CHUNK = 20


def start_run(db: Session, *, campaign: Campaign, submission: Submission) -> None:
    submission.run += 1
    submission.status, submission.error, submission.finished_at = "queued", None, None
    weight = 0 if submission.kind == "endpoint" else lists_weight(campaign, submission)
    enqueue(db, kind=_FIRST_JOBS[submission.kind], campaign_id=campaign.id, submission=submission, weight=weight)


def start_private_windows(db: Session, *, campaign: Campaign, submission: Submission) -> None:
    """The submission stays scored meanwhile."""
    submission.run += 1
    submission.error = None
    _enqueue_windows(db, submission, window_ids(campaign, "private"), weight=1)


def lists_weight(campaign: Campaign, submission: Submission) -> float:
    """Return the lists' share of a run's progress; the rest is for its windows."""
    return 0.5 if campaign.settings.windows and submission.kind != "upload" else 1


def store_chunk(db: Session, *, campaign: Campaign, job: Job, result: bytes) -> None:
    """Keep a chunk's result. The last chunk of a stage starts the next: lists, windows, then putting together."""
    db.execute(update(Job).where(Job.id == job.id).values(result=result))
    submission = db.get_one(Submission, job.submission_id)
    if has_unfinished_jobs(db, submission_id=submission.id):
        return
    # A baseline runs in our own process, so it may see the private windows at once.
    ids = window_ids(campaign, "public") if submission.kind == "endpoint" else 1 + np.arange(campaign.settings.windows)
    if "windows" not in job.payload and submission.source["ranks_windows"] and len(ids):
        _enqueue_windows(db, submission, ids, weight=1 - lists_weight(campaign, submission))
    else:
        enqueue(db, kind="assemble", campaign_id=campaign.id, submission=submission)


def _enqueue_windows(db: Session, submission: Submission, ids: Ints, weight: float) -> None:
    for start in range(0, len(ids), _WINDOWS_PER_CHUNK):
        chunk = ids[start : start + _WINDOWS_PER_CHUNK].tolist()
        enqueue(
            db,
            kind=_WINDOW_JOBS[submission.kind],
            campaign_id=submission.campaign_id,
            submission=submission,
            weight=weight * len(chunk) / len(ids),
            windows=chunk,
        )
