"""A submission as the API and the pages show it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import Field

from wordbet.server.campaigns.material import Share, current_share
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.jobs.service import progress_of
from wordbet.server.leaderboard.score_schemas import SubmissionScores
from wordbet.server.leaderboard.scores import scores_of
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Kind, Status, Submission
from wordbet.server.web.schemas import Reply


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
    source: dict[str, Any] = Field(description="What was sent: checksum and size, a URL, or a kind of model.")
    predicted_perplexity: float | None
    scores: SubmissionScores | None
    error: str | None


def submission_replies(
    site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share | None = None
) -> list[SubmissionReply]:
    scores = scores_of(
        site, campaign, [each for each in submissions if each.rows_key], share or current_share(campaign)
    )
    with site.transaction() as db:
        runs = progress_of(db, submission_ids=[each.id for each in submissions])
    replies = []
    for submission in submissions:
        run = runs[submission.id]
        replies.append(
            SubmissionReply(
                id=submission.id,
                campaign=campaign.slug,
                team=submission.system.team.name,
                system=submission.system.name,
                kind=submission.kind,
                status=submission.status,
                progress=1 if submission.status == "scored" and not run.unfinished else run.fraction,
                stage=run.stage,
                busy=run.unfinished or submission.status in ("queued", "running"),
                submitted_at=submission.created_at,
                finished_at=submission.finished_at,
                uses_quota=submission.uses_quota,
                source=submission.source,
                predicted_perplexity=submission.predicted_perplexity,
                scores=scores.get(submission.id),
                error=submission.error,
            )
        )
    return replies


def submission_reply(
    site: Site, campaign: Campaign, submission: Submission, share: Share | None = None
) -> SubmissionReply:
    return submission_replies(site, campaign, [submission], share)[0]
