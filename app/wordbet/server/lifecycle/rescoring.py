"""Running a submission again, as far as the campaign's state allows."""

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import RescoringStarted
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.jobs.service import has_unfinished_jobs
from wordbet.server.subjects.baselines.jobs import TRAIN
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.endpoints.jobs import HANDSHAKE
from wordbet.server.subjects.endpoints.service import start_private_windows
from wordbet.server.subjects.submissions.runs import start_run
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.uploads.files import SCORE

_FIRST_JOBS = {"upload": SCORE, "endpoint": HANDSHAKE, "baseline": TRAIN}


def rescore(db: Transaction, *, campaign: Campaign, submission_id: str, actor: str) -> Submission:
    """Start a new run. No quota is used, and the earlier scores stand until new ones replace them."""
    submission = locked(db, Submission, submission_id)
    if has_unfinished_jobs(db, submission_id=submission_id):
        raise Conflict("This submission is still being scored.")
    if submission.kind == "endpoint" and campaign.state == "released":
        raise Conflict("An endpoint cannot be asked again after release: its team has the answers.")
    team = submission.system.team
    had_final_run = team.final_run_at and team.final_submission_id == submission.id
    if had_final_run:
        start_private_windows(db, campaign=campaign, submission=submission)
    else:
        start_run(db, campaign=campaign, submission=submission, first_job=_FIRST_JOBS[submission.kind])
    record(db, RescoringStarted(actor=actor, subject=submission.id, campaign_id=campaign.id))
    return submission
