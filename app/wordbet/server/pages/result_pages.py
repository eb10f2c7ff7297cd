"""Pages of scores."""

from fastapi import APIRouter, Response

from wordbet.server.pages.rendering import page
from wordbet.server.subjects.baselines.reference import UPLOADED, can_be_reference
from wordbet.server.subjects.campaigns.material import Material
from wordbet.server.subjects.leaderboard import details
from wordbet.server.subjects.leaderboard.comparison import compare
from wordbet.server.subjects.leaderboard.details import ItemOrder
from wordbet.server.subjects.leaderboard.outside_figures import outside_correlations
from wordbet.server.subjects.leaderboard.prediction_gap import prediction_gap
from wordbet.server.subjects.leaderboard.standings import Leaderboard, leaderboard_of
from wordbet.server.subjects.leaderboard.views import COMPARABLE_ACROSS_VOCABULARIES, HIGHER_IS_BETTER, Subset
from wordbet.server.subjects.submissions.entries import list_submissions, standing_submissions
from wordbet.server.subjects.submissions.status import submission_replies, submission_reply
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.route_access import (
    AsCampaignOrganizer,
    AsDetailReader,
    AsLeaderboardReader,
    AsSubmitter,
    other_submission,
)
from wordbet.server.web.schemas import Offset, ShareQuery, ViewQuery
from wordbet.server.web.score_readers import shows_scores

router = APIRouter(include_in_schema=False)
_PAGE = 25


@router.get("/campaigns/{slug}/leaderboard")
@shows_scores
def leaderboard_page(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    board = leaderboard_of(call.site, call.campaign, view, call.may.checked_share(view.share), wait_for_tests=False)
    return page(
        call,
        "leaderboard.html",
        board=board,
        view=view,
        axis=_interval_axis(board),
        higher=HIGHER_IS_BETTER,
        always_comparable=COMPARABLE_ACROSS_VOCABULARIES,
    )


@router.get("/campaigns/{slug}/analysis")
@shows_scores
def analysis_page(call: AsCampaignOrganizer) -> Response:
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id)
    return page(
        call,
        "analysis.html",
        outside=outside_correlations(call.site, call.campaign),
        baselines=[each for each in standing if can_be_reference(each)],
        reference=Material(call.site.files, call.campaign).manifest.reference if call.campaign.has_text else None,
        is_uploaded=call.campaign.reference == UPLOADED,
    )


@router.get("/submissions/{submission_id}")
@shows_scores
def submission_page(
    call: AsSubmitter, subset: Subset = "all", share: ShareQuery = None, order: ItemOrder = "id", offset: Offset = 0
) -> Response:
    share = call.may.checked_share(share)
    reply = submission_reply(call.site, call.campaign, call.submission, share)
    gap = prediction_gap(call.site, call.campaign, call.submission, share, reply.scores)
    values = {"submission": reply, "gap": gap, "subset": subset, "share": share, "order": order}
    if not (call.submission.has_results and call.may.see_answers):
        return page(call, "submission.html", **values)
    results = call.submission.results
    rows = details.subset_rows(call.site, call.campaign, results, share, subset)
    shown = details.page_of_rows(rows, order, offset, _PAGE)
    return page(
        call,
        "submission.html",
        items=details.item_results(call.site, call.campaign, results, shown),
        paging={"offset": offset, "step": _PAGE, "more": len(rows) > offset + _PAGE},
        correlations=details.item_correlations(rows),
        rivals=_rivals(call),
        **values,
    )


@router.get("/submissions/{submission_id}/comparison")
@shows_scores
def comparison_page(call: AsDetailReader, other: str, subset: Subset = "all", share: ShareQuery = None) -> Response:
    rival = other_submission(call, other)
    share = call.may.checked_share(share)
    comparison = compare(call.site, call.campaign, call.submission.results, rival.results, share, subset)
    first, second = submission_replies(call.site, call.campaign, [call.submission, rival], share)
    return page(call, "comparison.html", first=first, second=second, comparison=comparison, subset=subset, share=share)


def _rivals(call: SubmissionCall) -> list[Submission]:
    """Return what it may be compared with: whatever on the leaderboard the caller may see, and its own team's."""
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id)
        own = list_submissions(db, campaign_id=call.campaign.id, team_id=call.submission.team_id)
    distinct = dict.fromkeys([*filter(call.may.compare_with, standing), *own])
    return [each for each in distinct if each.has_results and each.id != call.submission.id]


def _interval_axis(board: Leaderboard) -> tuple[float, float] | None:
    """Return the range that intervals are drawn in. A system far behind would squeeze the others to a dot."""
    intervals = [row.interval(board.ordered_by, board.subset) for row in board.all_rows]
    finite = [interval for interval in intervals if None not in interval]
    if not finite:
        return None
    start = min(low for low, _ in finite)
    end = max(high for low, high in finite if low <= 3 * start)
    return start, max(end, start * 1.001)
