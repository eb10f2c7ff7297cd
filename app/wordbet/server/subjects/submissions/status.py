"""A submission's status, progress and scores, as the API and the pages show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import func, select

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.material import Share, current_share
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.scores.service import scores_of
from wordbet.server.subjects.submissions.tables import ACTIVE, Kind, Status, Submission

FinalRunStatus = Literal["running", "paused", "ended"]
_AWAITED = "Waiting for `wordbet connect` to answer. If it has stopped, run it again: it goes on where it was."
_SECRET_LOST = (
    "The service's secret was left out when this campaign was exported. "
    "Enter it again, on your team's page or with `wordbet mend`."
)


class SubmissionReply(Reply):
    id: str
    campaign: str
    team: str
    system: str
    kind: Kind
    status: Status
    progress: float = Field(description="From 0 to 1.")
    stage: str | None
    busy: bool = Field(description="It has unfinished jobs. A scored endpoint has them during its private windows.")
    submitted_at: datetime
    finished_at: datetime | None
    uses_quota: bool
    source: dict[str, Any] = Field(
        description="What was sent: checksum and size, a URL, `connected`, or a kind of model."
    )
    predicted_perplexity: float | None
    scores: SubmissionScores | None
    error: str | None
    final_run: FinalRunStatus | None = Field(description="Null unless this endpoint got its team's final run.")
    secret_lost: bool = Field(description="Its secret did not come with an imported campaign: PUT it to /service.")


@dataclass(frozen=True)
class _Progress:
    fraction: float
    stage: str | None
    unfinished: bool


def submission_replies(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share | None = None
) -> list[SubmissionReply]:
    """Describe submissions, with their scores on `share`; by default, on the share that counts now."""
    all_results = [submission.results for submission in submissions if submission.has_results]
    scores = scores_of(site, campaign, all_results, share or current_share(campaign))
    with site.transaction() as db:
        progress = _progress_of(db, submissions)
    return [_reply(campaign, each, progress[each.id], scores.get(each.id)) for each in submissions]


def submission_reply(
    site: Site, campaign: Campaign, submission: Submission, share: Share | None = None
) -> SubmissionReply:
    return submission_replies(site, campaign, [submission], share)[0]


def _reply(
    campaign: Campaign, submission: Submission, progress: _Progress, scores: SubmissionScores | None
) -> SubmissionReply:
    is_done = submission.status == "scored" and not progress.unfinished
    return SubmissionReply(
        id=submission.id,
        campaign=campaign.slug,
        team=submission.system.team.name,
        system=submission.system.name,
        kind=submission.kind,
        status=submission.status,
        progress=1 if is_done else progress.fraction,
        stage=progress.stage,
        busy=progress.unfinished or submission.status in ACTIVE,
        submitted_at=submission.created_at,
        finished_at=submission.finished_at,
        uses_quota=submission.uses_quota,
        source=submission.source,
        predicted_perplexity=submission.predicted_perplexity,
        scores=scores,
        error=_error_of(campaign, submission),
        final_run=final_run_status(submission, has_jobs=progress.unfinished),
        secret_lost=submission.secret_lost,
    )


def final_run_status(submission: Submission, *, has_jobs: bool) -> FinalRunStatus | None:
    if submission.final_run == "started":
        return "running" if has_jobs else "paused"
    return submission.final_run


def _error_of(campaign: Campaign, submission: Submission) -> str | None:
    may_be_asked = campaign.state != "released" and submission.final_run != "ended"
    if submission.secret_lost and may_be_asked:
        return f"{submission.error} {_SECRET_LOST}" if submission.error else _SECRET_LOST
    return submission.error


def _progress_of(db: Transaction, submissions: Sequence[Submission]) -> dict[str, _Progress]:
    """Return how far each submission's latest run is, by id."""
    is_of_latest_run = (Submission.id == Job.submission_id) & (Submission.run == Job.run)
    query = (
        select(
            Submission.id,
            func.sum(Job.weight * Job.progress),
            func.max(Job.stage).filter(Job.status == "running"),
            func.count().filter(Job.status == "queued", Job.parked),
            func.count().filter(Job.status.in_(UNFINISHED)),
        )
        .join(Job, is_of_latest_run)
        .where(Submission.id.in_([submission.id for submission in submissions]))
        .group_by(Submission.id)
    )
    return {
        submission_id: _Progress(min(fraction, 1), _AWAITED if parked else stage, unfinished=jobs_left > 0)
        for submission_id, fraction, stage, parked, jobs_left in db.execute(query)
    }
