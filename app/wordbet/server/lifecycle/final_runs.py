"""The private windows: sent only after closing, to one endpoint of each team."""

from datetime import datetime

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, PrivateWindowsSent
from wordbet.server.foundation.database import Transaction, lock, now
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.endpoints.service import HAS_RANKED_WINDOWS, start_private_windows
from wordbet.server.subjects.submissions.tables import ACTIVE, Submission
from wordbet.server.subjects.teams.tables import Team


def start_final_runs(db: Transaction, campaign: Campaign) -> None:
    """Start the final run of each team that awaits one. A team with an endpoint still being scored is waited for."""
    for team in _teams_awaiting(db, campaign):
        lock(db, team)
        if team.final_run_at or _has_active_endpoint(db, team):
            continue
        submission = _final_endpoint(db, team)
        lock(db, submission)
        team.final_submission_id = submission.id
        team.final_run_at = now()
        start_private_windows(db, campaign=campaign, submission=submission)
        record(db, PrivateWindowsSent(actor=SERVER, subject=submission.id, campaign_id=campaign.id))


def endpoint_work_left(db: Transaction, campaign: Campaign) -> bool:
    """Return whether any endpoint is being asked, or will be."""
    jobs = select(Job.id).join(Submission, Submission.id == Job.submission_id)
    asking = jobs.where(Job.campaign_id == campaign.id, Job.status.in_(UNFINISHED), Submission.kind == "endpoint")
    return bool(db.scalar(asking.limit(1)) or _teams_awaiting(db, campaign))


def _teams_awaiting(db: Transaction, campaign: Campaign) -> list[Team]:
    has_private_windows = campaign.settings.private_share and campaign.settings.windows
    if campaign.stored_state != "closed" or not has_private_windows:
        return []
    has_endpoint = select(Submission.id).where(Submission.team_id == Team.id, HAS_RANKED_WINDOWS).exists()
    query = select(Team).where(
        Team.campaign_id == campaign.id, Team.approved, Team.final_run_at.is_(None), has_endpoint
    )
    return list(db.scalars(query.order_by(Team.id)))


def _has_active_endpoint(db: Transaction, team: Team) -> bool:
    query = select(Submission.id).where(
        Submission.team_id == team.id, Submission.kind == "endpoint", Submission.status.in_(ACTIVE)
    )
    return db.scalar(query.limit(1)) is not None


def _final_endpoint(db: Transaction, team: Team) -> Submission:
    """Return the endpoint that the team named; failing that its latest, a pinned one first."""

    def preference(submission: Submission) -> tuple[bool, bool, datetime]:
        is_named = submission.id == team.final_submission_id
        is_pinned = submission.id == submission.system.pinned_submission_id
        return is_named, is_pinned, submission.created_at

    endpoints = db.scalars(select(Submission).where(Submission.team_id == team.id, HAS_RANKED_WINDOWS))
    return max(endpoints, key=preference)
