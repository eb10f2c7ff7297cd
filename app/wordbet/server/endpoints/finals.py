"""The private windows: sent only after closing, once per team."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from wordbet.server.audit.service import SERVER, record
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock, now
from wordbet.server.jobs.service import UNFINISHED
from wordbet.server.jobs.tables import Job
from wordbet.server.refusals import Conflict, NotFound
from wordbet.server.submissions.runs import start_private_windows
from wordbet.server.submissions.tables import ACTIVE, Submission
from wordbet.server.teams.tables import Team

_RANKED_WINDOWS = (Submission.kind == "endpoint") & Submission.windows_key.is_not(None)


def name_final_endpoint(db: Session, *, team_id: str, submission_id: str, actor: str) -> None:
    """Also pin it, for its row on the leaderboard is where the private windows will show."""
    team = db.get_one(Team, team_id)
    lock(db, team)
    if team.campaign.state != "open":
        raise Conflict("The endpoint for the private windows can be named only while the campaign is open.")
    submission = db.scalar(
        select(Submission).where(Submission.id == submission_id, Submission.team_id == team_id, _RANKED_WINDOWS)
    )
    if submission is None:
        raise NotFound("Your team has no such endpoint submission with ranked windows.")
    team.final_submission_id = submission.system.pinned_submission_id = submission_id
    record(db, actor=actor, action="named final endpoint", subject=submission_id, campaign_id=team.campaign_id)


def start_final_runs(db: Session, *, campaign: Campaign) -> None:
    """A team that named no endpoint gets its latest, a pinned one first. One still being scored is waited for."""
    for team in _teams_awaiting(db, campaign):
        lock(db, team)
        own = select(Submission).where(Submission.team_id == team.id, Submission.kind == "endpoint")
        if team.final_run_at or db.scalar(own.where(Submission.status.in_(ACTIVE)).limit(1)):
            continue
        submission = max(
            db.scalars(own.where(_RANKED_WINDOWS)),
            key=lambda each: (
                each.id == team.final_submission_id,
                each.id == each.system.pinned_submission_id,
                each.created_at,
            ),
        )
        lock(db, submission)
        team.final_submission_id, team.final_run_at = submission.id, now()
        start_private_windows(db, campaign=campaign, submission=submission)
        record(db, actor=SERVER, action="sent private windows", subject=submission.id, campaign_id=campaign.id)


def endpoint_work_left(db: Session, *, campaign: Campaign) -> bool:
    jobs = select(Job.id).join(Submission, Submission.id == Job.submission_id)
    asking = jobs.where(Job.campaign_id == campaign.id, Job.status.in_(UNFINISHED), Submission.kind == "endpoint")
    return bool(db.scalar(asking.limit(1)) or _teams_awaiting(db, campaign))


def _teams_awaiting(db: Session, campaign: Campaign) -> list[Team]:
    if campaign.stored_state != "closed" or not (campaign.settings.private_share and campaign.settings.windows):
        return []
    has_endpoint = select(Submission.id).where(Submission.team_id == Team.id, _RANKED_WINDOWS).exists()
    query = select(Team).where(
        Team.campaign_id == campaign.id, Team.approved, Team.final_run_at.is_(None), has_endpoint
    )
    return list(db.scalars(query.order_by(Team.id)))
