"""Accepting, cancelling and rescoring submissions."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.server.audit.service import record
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock
from wordbet.server.jobs.service import has_unfinished_jobs
from wordbet.server.refusals import Conflict
from wordbet.server.submissions.outcomes import end_unscored
from wordbet.server.submissions.quotas import require_room
from wordbet.server.submissions.runs import start_private_windows, start_run
from wordbet.server.submissions.tables import Kind, Submission
from wordbet.server.teams.service import ensure_system
from wordbet.server.teams.tables import Team


@dataclass(frozen=True)
class Entry:
    """What a team sends."""

    kind: Kind
    name: str
    source: dict[str, Any]
    received_at: datetime  # of its last byte: this is what the deadline is held against
    file_key: str | None = None
    secret: str | None = None
    predicted_perplexity: float | None = None
    idempotency_key: str | None = None


def accept(db: Session, *, campaign_id: str, team_id: str, entry: Entry, actor: str) -> Submission:
    """Store the submission and its first job together. For a retried request, return the earlier one."""
    team = db.get_one(Team, team_id)
    lock(db, team)
    if earlier := find_by_key(db, team_id=team_id, idempotency_key=entry.idempotency_key):
        if earlier.system.name != entry.name or not entry.source.items() <= earlier.source.items():
            raise WordbetError("This Idempotency-Key was already used for a different request.")
        return earlier
    campaign = db.get_one(Campaign, campaign_id)
    if not team.is_baselines:
        require_room(db, campaign=campaign, team_id=team_id, moment=entry.received_at)
    system = ensure_system(db, team=team, name=entry.name)
    submission = Submission(
        created_at=entry.received_at,
        campaign_id=campaign_id,
        team_id=team_id,
        system=system,
        kind=entry.kind,
        source=entry.source,
        secret=entry.secret,
        file_key=entry.file_key,
        vocabulary_key=system.vocabulary_key or campaign.files["vocabulary.txt"],
        predicted_perplexity=entry.predicted_perplexity,
        idempotency_key=entry.idempotency_key,
    )
    db.add(submission)
    db.flush()
    start_run(db, campaign=campaign, submission=submission)
    record(db, actor=actor, action=f"submitted {entry.kind}", subject=submission.id, campaign_id=campaign_id)
    return submission


def find_by_key(db: Session, *, team_id: str, idempotency_key: str | None) -> Submission | None:
    query = select(Submission).where(Submission.team_id == team_id, Submission.idempotency_key == idempotency_key)
    return db.scalar(query) if idempotency_key else None


def list_submissions(
    db: Session, *, campaign_id: str, team_id: str | None = None, limit: int | None = None, offset: int = 0
) -> list[Submission]:
    query = select(Submission).where(Submission.campaign_id == campaign_id).order_by(Submission.created_at.desc())
    query = query.where(Submission.team_id == team_id) if team_id else query
    return list(db.scalars(query.limit(limit).offset(offset)))


def cancel(db: Session, *, submission_id: str, by_organizer: bool, actor: str) -> Submission:
    submission = db.get_one(Submission, submission_id)
    lock(db, submission)
    if submission.status == "cancelled":
        return submission
    # A later run of a scored submission is the organizers' business.
    if not has_unfinished_jobs(db, submission_id=submission_id) or (submission.rows_key and not by_organizer):
        raise Conflict("This submission has already finished.")
    end_unscored(db, submission=submission, status="cancelled", reason=None, actor=actor)
    return submission


def rescore(db: Session, *, campaign: Campaign, submission_id: str, actor: str) -> Submission:
    """Run it again. No quota is used, and its scores stand until the new ones replace them."""
    submission = db.get_one(Submission, submission_id)
    lock(db, submission)
    if has_unfinished_jobs(db, submission_id=submission_id):
        raise Conflict("This submission is still being scored.")
    if submission.kind == "endpoint" and campaign.state == "released":
        raise Conflict("An endpoint cannot be asked again after release: its team has the answers.")
    team = submission.system.team
    if team.final_run_at and team.final_submission_id == submission.id:
        start_private_windows(db, campaign=campaign, submission=submission)
    else:
        start_run(db, campaign=campaign, submission=submission)
    record(db, actor=actor, action="rescored", subject=submission.id, campaign_id=campaign.id)
    return submission
