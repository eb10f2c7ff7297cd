"""A final run is what a team is asked only once: which of its live entries gets it, its start, and its pauses."""

from datetime import datetime

from sqlalchemy import select

from wordbet.server.events.kinds import SERVER, FinalEndpointNamed, FinalRunPaused, FinalRunResumed
from wordbet.server.foundation.database import Transaction, lock, locked, now
from wordbet.server.foundation.refusals import Conflict, NotFound
from wordbet.server.jobs.queue import cancel_jobs, has_unfinished_jobs
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.submissions.entries import require_not_removed, standing_submissions
from wordbet.server.subjects.submissions.runs import RunHooks, count_new_run, record_about
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team

EXPORTED = (
    "The final run is held, since the campaign has been exported and a run must not go on in two places. "
    "Connect to its new server, or ask an organizer to let it go on here."
)


class FinalRunHooks(RunHooks):
    """The hooks of a final run's jobs. It never fails: it pauses."""

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        submission = db.get_one(Submission, job.submission_id)
        submission.error = f"The final run is paused. {reason}"
        cancel_jobs(db, submission_id=submission.id)
        record_about(db, FinalRunPaused, submission, actor=SERVER)


def planned_final_entries(db: Transaction, campaign: Campaign) -> dict[str, Submission]:
    """Return, by team id, the live entry that would now get each final run that has not started.

    It stands on the leaderboard: the one that the team named; failing that its latest, a pinned one first.
    """
    if not campaign.settings.has_final_run:
        return {}
    standing = standing_submissions(db, campaign_id=campaign.id)
    candidates = [each for each in standing if can_run_final(campaign, each) and not each.system.team.final_run_at]
    return {each.team_id: each for each in sorted(candidates, key=_preference)}


def interrupted_final_runs(db: Transaction, *, campaign_id: str) -> list[Submission]:
    """Return the live entries whose final run is paused, or has been and goes on."""
    has_jobs = select(Job.id).where(Job.submission_id == Submission.id, Job.status.in_(UNFINISHED)).exists()
    query = select(Submission).where(Submission.campaign_id == campaign_id, Submission.final_run == "started")
    return list(db.scalars(query.where(Submission.was_resumed | ~has_jobs).order_by(Submission.id)))


def held_final_runs(db: Transaction, *, campaign_id: str) -> list[Submission]:
    """Return the live entries whose final run an export holds, whether or not it has paused too."""
    exported = select(Submission).where(Submission.campaign_id == campaign_id, Submission.exported)
    return [each for each in db.scalars(exported) if each.is_held and not each.removed]


def can_run_final(campaign: Campaign, submission: Submission) -> bool:
    if submission.kind != "endpoint" or not submission.has_results or submission.removed:
        return False
    return game_of(campaign).can_run_final(submission)


def name_final_entry(db: Transaction, *, team_id: str, submission_id: str, actor: str) -> None:
    """Choose the live entry that will get the final run, and pin it, as its row is where the result will show.

    The campaign must be locked.
    """
    team = locked(db, Team, team_id)
    submission = _own_live_entry(db, team, submission_id)
    require_no_other_run(db, team, submission)
    team.final_submission_id = submission_id
    submission.system.pinned_submission_id = submission_id
    record_about(db, FinalEndpointNamed, submission, actor=actor, is_told=False)


def require_final_run(campaign: Campaign) -> None:
    if not campaign.settings.has_final_run:
        raise Conflict(f"This campaign has no {game_of(campaign).wording.asked_once}, so there is no final run.")


def run_for_team(
    db: Transaction, *, campaign: Campaign, team_id: str, submission_id: str | None, actor: str
) -> Submission:
    """Start a team's final run, which fixes its row, or go on with it. The campaign must be locked."""
    team = locked(db, Team, team_id)
    require_final_run(campaign)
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
    _enqueue_what_is_missing(db, campaign, submission)
    event = game_of(campaign).wording.final_run_event
    # A team that starts its run itself needs no notice of it.
    record_about(db, event, submission, actor=actor, is_told=actor == SERVER)


def resume_final_run(db: Transaction, *, campaign: Campaign, submission: Submission, actor: str) -> None:
    """Go on with a final run if it is paused. The campaign and the submission must be locked."""
    if submission.is_held:
        raise Conflict(EXPORTED)
    if submission.final_run != "started" or has_unfinished_jobs(db, submission_id=submission.id):
        return
    require_not_removed(submission)
    submission.was_resumed = True
    _enqueue_what_is_missing(db, campaign, submission)
    record_about(db, FinalRunResumed, submission, actor=actor, is_told=False)


def end_paused_runs(db: Transaction, campaign: Campaign) -> None:
    """End the final runs of a campaign that has just been released, with whatever they have answered."""
    for submission in interrupted_final_runs(db, campaign_id=campaign.id):
        lock(db, submission)
        # It may have ended while we waited for the lock.
        if submission.final_run == "started":
            cancel_jobs(db, submission_id=submission.id)
            _enqueue_what_is_missing(db, campaign, submission)


def hold_for_export(db: Transaction, campaign: Campaign) -> list[Submission]:
    """Hold the unfinished final runs that show their answers, and return them. The results still wait for them.

    What they showed here after the export, a team could bet on again where it is imported.
    """
    if not game_of(campaign).shows_answers or campaign.state == "released":
        return []
    lock(db, campaign)
    started = select(Submission).where(Submission.campaign_id == campaign.id, Submission.final_run == "started")
    unfinished = db.scalars(started.order_by(Submission.id)).all()
    for submission in unfinished:
        lock(db, submission)
        if submission.final_run == "started" and not submission.exported:
            submission.exported = True
            _replace_jobs(db, campaign, submission)
    return [submission for submission in unfinished if submission.is_held]


def lift_hold(db: Transaction, *, campaign: Campaign, submission: Submission, actor: str) -> None:
    """Let a final run go on here, though it was exported. The campaign and the submission must be locked."""
    submission.exported = False
    _replace_jobs(db, campaign, submission)
    resume_final_run(db, campaign=campaign, submission=submission, actor=actor)


def _replace_jobs(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    """Whatever its old jobs were about to store no longer counts, and the wait for its lab begins anew."""
    if has_unfinished_jobs(db, submission_id=submission.id):
        cancel_jobs(db, submission_id=submission.id)
        _enqueue_what_is_missing(db, campaign, submission)


def _enqueue_what_is_missing(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    count_new_run(db, submission)
    submission.error = None
    game_of(campaign).enqueue_final_run(db, campaign, submission)


def _preference(submission: Submission) -> tuple[bool, bool, datetime]:
    is_named = submission.id == submission.system.team.final_submission_id
    is_pinned = submission.id == submission.system.pinned_submission_id
    return is_named, is_pinned, submission.created_at


def _own_live_entry(db: Transaction, team: Team, submission_id: str) -> Submission:
    campaign = db.get_one(Campaign, team.campaign_id)
    submission = db.get(Submission, submission_id)
    if submission is None or submission.team_id != team.id or not can_run_final(campaign, submission):
        raise NotFound(f"Your team has no such scored live entry that {game_of(campaign).wording.final_ability}.")
    return submission


def _chosen_live_entry(db: Transaction, campaign: Campaign, team: Team, submission_id: str | None) -> Submission:
    if submission_id:
        return _own_live_entry(db, team, submission_id)
    if team.final_run_at:
        return db.get_one(Submission, team.final_submission_id)
    planned = planned_final_entries(db, campaign).get(team.id)
    if planned is None:
        ability = game_of(campaign).wording.final_ability
        raise Conflict(f"Your team has no live entry that {ability} on the leaderboard. Enter one first.")
    return planned


def require_no_other_run(db: Transaction, team: Team, submission: Submission | None) -> None:
    if team.final_run_at and (submission is None or team.final_submission_id != submission.id):
        chosen = db.get_one(Submission, team.final_submission_id)
        raise Conflict(f'A team has one final run, and yours went to "{chosen.system.name}", submission {chosen.id}.')
