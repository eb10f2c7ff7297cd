"""How a submission's run ends. The submission must be locked."""

from typing import Literal

from sqlalchemy.orm import Session

from wordbet.server.audit.service import SERVER, record
from wordbet.server.database import now
from wordbet.server.jobs.service import drop_jobs
from wordbet.server.submissions.tables import Submission


def end_scored(db: Session, *, submission: Submission, rows_key: str, windows_key: str | None) -> None:
    submission.rows_key, submission.windows_key = rows_key, windows_key
    submission.status, submission.error = "scored", None
    _end(db, submission, SERVER, "scored")


def end_unscored(
    db: Session, *, submission: Submission, status: Literal["failed", "cancelled"], reason: str | None, actor: str
) -> None:
    if submission.rows_key:
        submission.status = "scored"
        submission.error = reason and f"The earlier scores stand; a later run failed. {reason}"
    else:
        submission.status, submission.error = status, reason
        submission.uses_quota = submission.uses_quota and submission.expanded
    _end(db, submission, actor, status)


def _end(db: Session, submission: Submission, actor: str, verb: str) -> None:
    submission.finished_at = now()
    drop_jobs(db, submission_id=submission.id)
    record(db, actor=actor, action=f"{verb} submission", subject=submission.id, campaign_id=submission.campaign_id)
