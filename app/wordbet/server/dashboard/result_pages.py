"""Pages of scores."""

from fastapi import APIRouter, Response

from wordbet.server.baselines.reference import UPLOADED
from wordbet.server.campaigns.material import Material
from wordbet.server.dashboard.rendering import page
from wordbet.server.leaderboard import details
from wordbet.server.leaderboard.analysis_routes import show_correlations
from wordbet.server.leaderboard.detail_routes import other_submission
from wordbet.server.leaderboard.details import ItemOrder
from wordbet.server.leaderboard.prediction_gap import prediction_gap
from wordbet.server.leaderboard.routes import board_for
from wordbet.server.leaderboard.standings import Leaderboard, standing_submissions
from wordbet.server.leaderboard.views import HIGHER_IS_BETTER, ShareQuery, Subset, ViewQuery, allowed_share
from wordbet.server.submissions.replies import submission_reply
from wordbet.server.submissions.service import list_submissions
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.permissions import (
    AsCampaignOrganizer,
    AsDetailReader,
    AsLeaderboardReader,
    AsSubmitter,
    may_see_answers,
)
from wordbet.server.web.schemas import Offset

router = APIRouter(include_in_schema=False)
_PAGE = 25


@router.get("/campaigns/{slug}/leaderboard")
def leaderboard_page(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    board = board_for(call, view)
    return page(call, "leaderboard.html", board=board, view=view, axis=_interval_axis(board), higher=HIGHER_IS_BETTER)


@router.get("/campaigns/{slug}/analysis")
def analysis_page(call: AsCampaignOrganizer) -> Response:
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id)
    return page(
        call,
        "analysis.html",
        outside=show_correlations(call),
        baselines=[each for each in standing if each.kind == "baseline" and not each.source["rank_only"]],
        reference=Material(call.site.files, call.campaign).manifest.reference,
        is_uploaded=call.campaign.reference == UPLOADED,
    )


@router.get("/submissions/{submission_id}")
def submission_page(
    call: AsSubmitter, subset: Subset = "all", share: ShareQuery = None, order: ItemOrder = "id", offset: Offset = 0
) -> Response:
    site, campaign, share = call.site, call.campaign, allowed_share(call, share)
    reply = submission_reply(site, campaign, call.submission, share)
    gap = prediction_gap(site, campaign, call.submission, share)
    values = {"submission": reply, "gap": gap, "subset": subset, "share": share, "order": order}
    if not (reply.scores and may_see_answers(call)):
        return page(call, "submission.html", **values)
    rows = details.subset_rows(site, campaign, call.submission, share, subset)
    shown = rows.select(details.item_order(rows, order)[offset : offset + _PAGE])
    return page(
        call,
        "submission.html",
        items=details.item_results(site, campaign, call.submission, shown),
        paging={"offset": offset, "step": _PAGE, "more": len(rows) > offset + _PAGE},
        correlations=details.item_correlations(rows),
        rivals=_rivals(call),
        **values,
    )


@router.get("/submissions/{submission_id}/comparison")
def comparison_page(call: AsDetailReader, other: str, subset: Subset = "all", share: ShareQuery = None) -> Response:
    pair, share = (call.submission, other_submission(call, other)), allowed_share(call, share)
    comparison = details.compare(call.site, call.campaign, pair, share, subset)
    first, second = (submission_reply(call.site, call.campaign, each, share) for each in pair)
    return page(call, "comparison.html", first=first, second=second, comparison=comparison, subset=subset, share=share)


def _rivals(call: SubmissionCall) -> list[Submission]:
    """Return what it may be compared with: the leaderboard for an organizer, and its own team's submissions."""
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id) if call.actor.is_organizer else []
        own = list_submissions(db, campaign_id=call.campaign.id, team_id=call.submission.team_id)
    return [each for each in dict.fromkeys([*standing, *own]) if each.rows_key and each.id != call.submission.id]


def _interval_axis(board: Leaderboard) -> tuple[float, float] | None:
    """Return the range that intervals are drawn in. A system far behind would squeeze the others to a dot."""
    bounds = [[row.value(f"{board.ordered_by}_{end}", board.subset) for end in ("low", "high")] for row in board.rows]
    bounds = sorted(pair for pair in bounds if None not in pair)
    if not bounds:
        return None
    start = bounds[0][0]
    return start, max(start * 1.001, *(high for low, high in bounds if low <= 3 * start))
