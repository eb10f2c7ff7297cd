"""A team's one final run, on the secret windows: which endpoint gets it, and starting it or going on with it."""

from datetime import datetime

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, FinalEndpointNamed, FinalRunResumed, PrivateWindowsSent
from wordbet.server.foundation.database import Transaction, lock, locked, now
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.jobs.queue import cancel_jobs, has_unfinished_jobs
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.material import has_secret_windows
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.live.final_jobs import enqueue_missing_windows
from wordbet.server.subjects.submissions.entries import require_not_removed, standing_submissions
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team


def planned_final_entries(db: Transaction, campaign: Campaign) -> dict[str, Submission]:
    """Return, by team id, the endpoint that would now get each final run that has not started.

    It stands on the leaderboard: the one that the team named; failing that its latest, a pinned one first.
    """
    if not has_secret_windows(campaign):
        return {}
    standing = standing_submissions(db, campaign_id=campaign.id)
    candidates = [each for each in standing if _can_run(each) and not each.system.team.final_run_at]
    return {each.team_id: each for each in sorted(candidates, key=_preference)}


def interrupted_final_runs(db: Transaction, *, campaign_id: str) -> list[Submission]:
    """Return the endpoints whose final run is paused, or has been and goes on."""
    has_jobs = select(Job.id).where(Job.submission_id == Submission.id, Job.status.in_(UNFINISHED)).exists()
    query = select(Submission).where(Submission.campaign_id == campaign_id, Submission.final_run == "started")
    return list(db.scalars(query.where(Submission.was_resumed | ~has_jobs).order_by(Submission.id)))


def name_final_entry(db: Transaction, *, team_id: str, submission_id: str, actor: str) -> None:
    """Choose the endpoint that will get the final run, and pin it, as its row is where the result will show.

    The campaign must be locked.
    """
    team = locked(db, Team, team_id)
    submission = _own_live_entry(db, team, submission_id)
    require_no_other_run(db, team, submission)
    team.final_submission_id = submission_id
    submission.system.pinned_submission_id = submission_id
    record(db, FinalEndpointNamed(actor=actor, subject=submission_id, campaign_id=team.campaign_id))


def require_secret_windows(campaign: Campaign) -> None:
    if not has_secret_windows(campaign):
        raise Conflict("This campaign has no secret windows, so there is no final run.")


def run_for_team(
    db: Transaction, *, campaign: Campaign, team_id: str, submission_id: str | None, actor: str
) -> Submission:
    """Start a team's final run, which fixes its row, or go on with it. The campaign must be locked."""
    team = locked(db, Team, team_id)
    require_secret_windows(campaign)
    submission = _chosen_live_entry(db, campaign, team, submission_id)
    require_no_other_run(db, team, submission)
    lock(db, submission)
    if team.final_run_at:
        resume_final_run(db, campaign=campaign, submission=submission, actor=actor)
        return submission
    if has_unfinished_jobs(db, submission_id=submission.id):
        raise Conflict("This submission is still being scored.")
    submission.system.pinned_submission_id = submission.id
    start_final_run(db, campaign=campaign, submission=submission, actor=actor)
    return submission


def start_final_run(db: Transaction, *, campaign: Campaign, submission: Submission, actor: str) -> None:
    """The campaign must be locked. The submission stays scored meanwhile."""
    team = submission.system.team
    lock(db, team)
    lock(db, submission)
    team.final_submission_id = submission.id
    team.final_run_at = now()
    submission.final_run = "started"
    enqueue_missing_windows(db, campaign=campaign, submission=submission)
    # A team that starts its run itself needs no notice of it.
    about = submission.id if actor == SERVER else None
    record(db, PrivateWindowsSent(actor=actor, subject=submission.id, notice_about=about, campaign_id=campaign.id))


def resume_final_run(db: Transaction, *, campaign: Campaign, submission: Submission, actor: str) -> None:
    """Go on with a final run if it is paused. The campaign and the submission must be locked."""
    if submission.final_run != "started" or has_unfinished_jobs(db, submission_id=submission.id):
        return
    require_not_removed(submission)
    submission.was_resumed = True
    enqueue_missing_windows(db, campaign=campaign, submission=submission)
    record(db, FinalRunResumed(actor=actor, subject=submission.id, campaign_id=campaign.id))


def end_paused_runs(db: Transaction, campaign: Campaign) -> None:
    """End the final runs of a campaign that has just been released, with their missing windows censored."""
    for submission in interrupted_final_runs(db, campaign_id=campaign.id):
        lock(db, submission)
        # It may have ended while we waited for the lock.
        if submission.final_run == "started":
            cancel_jobs(db, submission_id=submission.id)
            enqueue_missing_windows(db, campaign=campaign, submission=submission)


def _can_run(submission: Submission) -> bool:
    if submission.kind != "endpoint" or not submission.has_results or submission.removed:
        return False
    # Where all windows are secret, it has none yet.
    return submission.windows_key is not None or bool(submission.source.get("ranks_windows"))


def _preference(submission: Submission) -> tuple[bool, bool, datetime]:
    is_named = submission.id == submission.system.team.final_submission_id
    is_pinned = submission.id == submission.system.pinned_submission_id
    return is_named, is_pinned, submission.created_at


def _own_live_entry(db: Transaction, team: Team, submission_id: str) -> Submission:
    submission = db.get(Submission, submission_id)
    if submission is None or submission.team_id != team.id or not _can_run(submission):
        raise NotFound("Your team has no such scored endpoint that ranks windows.")
    return submission


def _chosen_live_entry(db: Transaction, campaign: Campaign, team: Team, submission_id: str | None) -> Submission:
    if submission_id:
        return _own_live_entry(db, team, submission_id)
    if team.final_run_at:
        return db.get_one(Submission, team.final_submission_id)
    planned = planned_final_entries(db, campaign).get(team.id)
    if planned is None:
        raise Conflict("Your team has no endpoint that ranks windows on the leaderboard. Enter one first.")
    return planned


def require_no_other_run(db: Transaction, team: Team, submission: Submission | None) -> None:
    if team.final_run_at and (submission is None or team.final_submission_id != submission.id):
        chosen = db.get_one(Submission, team.final_submission_id)
        raise Conflict(f'A team has one final run, and yours went to "{chosen.system.name}", submission {chosen.id}.')
