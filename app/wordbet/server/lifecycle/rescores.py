"""Running a submission again. Once a team's bets stand, no run takes new ones, and none changes a final row."""

from wordbet.server.events.kinds import RescoringStarted
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.jobs.queue import has_results, has_unfinished_jobs
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import Way, game_of
from wordbet.server.subjects.live.final_runs import lift_hold, resume_final_run
from wordbet.server.subjects.submissions.entries import require_not_removed, standing_submissions
from wordbet.server.subjects.submissions.runs import record_about, resume_run, start_run
from wordbet.server.subjects.submissions.tables import Submission


def rescore(db: Transaction, *, campaign_id: str, submission_id: str, actor: str) -> Submission:
    """Start a new run. No quota is used, and the earlier scores stand until new ones replace them."""
    campaign = locked(db, Campaign, campaign_id)
    submission = locked(db, Submission, submission_id)
    if has_unfinished_jobs(db, submission_id=submission_id) and not submission.is_held:
        raise Conflict("This submission is still being scored.")
    require_not_removed(submission)
    if submission.is_held:
        lift_hold(db, campaign=campaign, submission=submission, actor=actor)
    elif submission.is_connected and submission.has_results and submission.final_run != "started":
        # Its lab has long gone.
        _start(db, campaign, submission, "stored")
    elif submission.kind == "endpoint":
        _rescore_live_entry(db, campaign, submission, actor)
    elif submission.kind == "upload":
        _rescore_upload(db, campaign, submission)
    else:
        _start(db, campaign, submission, _way_of(submission))
    record_about(db, RescoringStarted, submission, actor=actor, is_told=False)
    return submission


def _start(db: Transaction, campaign: Campaign, submission: Submission, way: Way) -> None:
    start_run(db, submission=submission, first_step=game_of(campaign).first_step(campaign, way))


def _way_of(model: Submission) -> Way:
    if model.is_connected:
        return "connected"
    return "service" if model.is_live else "training"


def _rescore_upload(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    if submission.file_key is None:
        raise Conflict("The file of this failed or cancelled upload is no longer kept.")
    _require_rows_to_stand(db, campaign, submission)
    if campaign.is_final and submission.status == "cancelled" and not submission.late:
        raise Conflict("The results are final, so a cancelled upload can no longer enter the leaderboard.")
    _start(db, campaign, submission, "upload")


def _rescore_live_entry(db: Transaction, campaign: Campaign, submission: Submission, actor: str) -> None:
    if submission.final_run == "started":
        resume_final_run(db, campaign=campaign, submission=submission, actor=actor)
    elif submission.late:
        _start(db, campaign, submission, _way_of(submission))
    elif campaign.state == "released":
        raise Conflict("A live entry cannot be asked again after release: its team has the answers.")
    elif campaign.state == "open" and not submission.final_run:
        _start(db, campaign, submission, _way_of(submission))
    elif submission.has_results:
        _start(db, campaign, submission, "stored")
    else:
        _ask_for_what_is_missing(db, campaign, submission)


def _ask_for_what_is_missing(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    if campaign.is_final:
        raise Conflict("The results are final, so a live entry cannot be asked for the bets that it has not given.")
    _require_rows_to_stand(db, campaign, submission)
    if has_results(db, submission_id=submission.id):
        resume_run(db, submission=submission)
    else:
        _start(db, campaign, submission, _way_of(submission))


def _require_rows_to_stand(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    """Refuse to give first scores to a submission that would then push a final one off the leaderboard."""
    if submission.has_results or submission.late:
        return
    on_board = standing_submissions(db, campaign_id=campaign.id, even_if_suspended=True)
    standing = next((each for each in on_board if each.system_id == submission.system_id), None)
    if standing is None or standing.created_at > submission.created_at:
        return
    if standing.id == standing.system.pinned_submission_id:
        return
    if campaign.is_final or standing.final_run:
        raise Conflict(f"This would replace submission {standing.id}, whose row on the leaderboard is final.")
