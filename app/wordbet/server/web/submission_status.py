"""A submission's status, progress and scores, as the API and the pages show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import func, select

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.live.final_runs import EXPORTED
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.scores.schemas import SubmissionScores
from wordbet.server.subjects.submissions.tables import ACTIVE, Kind, Removal, Status, Submission
from wordbet.server.subjects.teams.fact_sheets import FactSheet, fact_sheet_of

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
    held: bool = Field(description="An export holds its final run, until an organizer rescores it.")
    seen_before: bool = Field(description="Its team had already been shown the passages of these `scores`.")
    late: bool = Field(description="It came after closing, and stands apart from the official order.")
    removed: Removal | None = Field(description="Why it is on no leaderboard, whatever its status.")
    ruling: str | None = Field(description="The reason for its latest removal or restoring.")
    facts: FactSheet = Field(description="Its system's.")


@dataclass(frozen=True)
class _Progress:
    fraction: float
    stage: str | None
    unfinished: bool


def submission_replies(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share | None = None
) -> list[SubmissionReply]:
    """Describe submissions as they are now, with their scores on `share`; by default, on the share that counts."""
    with site.transaction() as db:
        current = _with_progress(db, submissions)
    all_results = [submission.results for submission, _ in current if submission.has_results]
    scores = scores_of(site, campaign, all_results, share or campaign.current_share)
    return [_reply(campaign, each, progress, scores.get(each.id)) for each, progress in current]


def submission_reply(
    site: Site, campaign: Campaign, submission: Submission, share: Share | None = None
) -> SubmissionReply:
    replies = submission_replies(site, campaign, [submission], share)
    if not replies:
        raise NotFound("It has just been deleted.")
    return replies[0]


def _reply(
    campaign: Campaign, submission: Submission, progress: _Progress, scores: SubmissionScores | None
) -> SubmissionReply:
    of_row = game_of(campaign).row_scores(campaign, submission, scores) if scores else {}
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
        held=submission.is_held,
        seen_before=of_row.get("seen_before", False),
        late=submission.late,
        removed=submission.removed,
        ruling=submission.ruling,
        facts=fact_sheet_of(submission.system, campaign.settings),
    )


def final_run_status(submission: Submission, *, has_jobs: bool) -> FinalRunStatus | None:
    if submission.final_run == "started":
        return "running" if has_jobs else "paused"
    return submission.final_run


def _error_of(campaign: Campaign, submission: Submission) -> str | None:
    if submission.is_held:
        return EXPORTED
    may_be_asked = campaign.state != "released" and submission.final_run != "ended"
    if submission.secret_lost and may_be_asked:
        return f"{submission.error} {_SECRET_LOST}" if submission.error else _SECRET_LOST
    return submission.error


def _with_progress(db: Transaction, submissions: Sequence[Submission]) -> list[tuple[Submission, _Progress]]:
    """Read the submissions again, each with how far its latest run is.

    It is one statement: a run that ended between two would have its old state and no jobs, and so seem paused.
    """
    ids = [submission.id for submission in submissions]
    is_parked = (Job.status == "queued") & Job.parked
    runs = (
        select(
            Job.submission_id,
            Job.run,
            func.sum(Job.weight * Job.progress).label("fraction"),
            func.max(Job.stage).filter((Job.status == "running") | is_parked).label("stage"),
            func.count().filter(is_parked, Job.stage.is_(None)).label("parked"),
            func.count().filter(Job.status.in_(UNFINISHED)).label("jobs_left"),
        )
        .where(Job.submission_id.in_(ids))
        .group_by(Job.submission_id, Job.run)
        .subquery()
    )
    is_latest_run = (runs.c.submission_id == Submission.id) & (runs.c.run == Submission.run)
    query = select(Submission, runs.c.fraction, runs.c.stage, runs.c.parked, runs.c.jobs_left).join(runs, is_latest_run)
    found = {}
    for submission, fraction, stage, parked, jobs_left in db.execute(query):
        progress = _Progress(min(fraction, 1), _AWAITED if parked else stage, unfinished=jobs_left > 0)
        found[submission.id] = (submission, progress)
    return [found[submission_id] for submission_id in ids if submission_id in found]
