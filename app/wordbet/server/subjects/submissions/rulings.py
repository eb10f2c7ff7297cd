"""Taking an entry off the leaderboard, and putting it back. Its system's earlier submission then stands, if any.

Nothing is deleted, and no quota is given back: the team has seen the scores. The campaign must be locked.
"""

from sqlalchemy import select

from wordbet.server.events.kinds import CampaignEvent, SubmissionDisqualified, SubmissionRestored, SubmissionWithdrawn
from wordbet.server.foundation.database import Transaction, lock, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.subjects.submissions.runs import cancel_run, record_about
from wordbet.server.subjects.submissions.tables import ACTIVE, Removal, Submission


def withdraw(db: Transaction, *, submission: Submission, reason: str | None, actor: str) -> None:
    """Take back a locked submission. Withdrawing twice does no harm, nor does it lift a disqualification."""
    if submission.removed:
        return
    _require_something_to_remove(submission)
    _remove(db, submission, "withdrawn", reason, actor)
    _record(db, SubmissionWithdrawn, submission, actor, is_told=False)


def disqualify(db: Transaction, *, submission_id: str, reason: str, whole_system: bool, actor: str) -> Submission:
    """Remove a submission against its team's will, and with `whole_system` every other one of its system."""
    named = locked(db, Submission, submission_id)
    if not whole_system:
        _require_something_to_remove(named)
    others = _of_system(db, named) if whole_system else []
    # What the team has withdrawn stays so, or restoring the system would bring it back.
    chosen = dict.fromkeys([named, *(each for each in others if each.removed != "withdrawn")])
    changing = [
        each for each in chosen if _could_stand(each) and (each.removed, each.ruling) != ("disqualified", reason)
    ]
    for each in changing:
        _remove(db, each, "disqualified", reason, actor)
        _record(db, SubmissionDisqualified, each, actor, is_told=each is changing[0])
    return named


def restore(db: Transaction, *, submission_id: str, reason: str, whole_system: bool, actor: str) -> Submission:
    """Put a removed submission back, and with `whole_system` every disqualified one of its system.

    A run that the removal stopped goes on only with a rescore.
    """
    named = locked(db, Submission, submission_id)
    others = [each for each in _of_system(db, named) if each.removed == "disqualified"] if whole_system else []
    changing = [each for each in dict.fromkeys([named, *others]) if each.removed]
    for each in changing:
        each.removed = None
        each.ruling = reason
        _record(db, SubmissionRestored, each, actor, is_told=each is changing[0])
    return named


def _could_stand(submission: Submission) -> bool:
    return submission.has_results or submission.status in ACTIVE or submission.removed is not None


def _require_something_to_remove(submission: Submission) -> None:
    if not _could_stand(submission):
        raise Conflict(f"This submission is {submission.status}, so it is on no leaderboard.")


def _of_system(db: Transaction, submission: Submission) -> list[Submission]:
    query = select(Submission).where(Submission.system_id == submission.system_id).order_by(Submission.id)
    submissions = list(db.scalars(query))
    for each in submissions:
        lock(db, each)
    return submissions


def _remove(db: Transaction, submission: Submission, removal: Removal, reason: str | None, actor: str) -> None:
    submission.removed = removal
    submission.ruling = reason
    if has_unfinished_jobs(db, submission_id=submission.id):
        cancel_run(db, submission=submission, actor=actor)


def _record(db: Transaction, kind: type[CampaignEvent], submission: Submission, actor: str, *, is_told: bool) -> None:
    subject = f"{submission.id}: {submission.ruling}" if submission.ruling else submission.id
    record_about(db, kind, submission, actor=actor, is_told=is_told, subject=subject)
