"""Per-item results, curves and comparisons: for organizers, and for a submission's team after release."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from wordbet.evaluation import charts
from wordbet.evaluation.charts import ChartFormat
from wordbet.evaluation.spreadsheets import CSV, Dialect, to_csv
from wordbet.game.words import curves
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.scores import SCORES
from wordbet.game.words.windows.summary import rank_histogram
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.schemas import Reply
from wordbet.server.games.words import details
from wordbet.server.games.words.comparison import JudgedComparison, compare
from wordbet.server.games.words.details import Curves, ItemResult
from wordbet.server.games.words.exports import items_csv, windows_csv
from wordbet.server.games.words.prediction_gap import PredictionGap, prediction_gap
from wordbet.server.games.words.summaries import scored_ranks
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.game import ItemOrder
from wordbet.server.subjects.leaderboard.campaign_board import scope_of
from wordbet.server.subjects.leaderboard.result_files import results_file_name
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.scores.schemas import Subset
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.comparisons import compare_with
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import AsDetailReader, AsSubmitter, submissions_of
from wordbet.server.web.schemas import Offset, ShareQuery, file_reply
from wordbet.server.web.score_readers import shows_scores
from wordbet.server.web.submission_status import submission_reply

router = APIRouter(tags=["results"], prefix="/submissions/{submission_id}", dependencies=submissions_of("words"))
Chart = Literal["items", "list-length", "bets", "windows"]


class ItemPage(Reply):
    total: int
    items: list[ItemResult]


@router.get("/items")
def browse_items(
    call: AsDetailReader,
    subset: Subset = "all",
    share: ShareQuery = None,
    order: ItemOrder = "id",
    offset: Offset = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
) -> ItemPage:
    """Context, answer, bet and top guesses of the scored items."""
    rows = _rows(call, subset, call.may.checked_share(share))
    shown = details.page_of_rows(rows, order, offset, limit)
    items = details.item_results(call.site, call.campaign, call.submission.results, shown)
    return ItemPage(total=len(rows), items=items)


@router.get("/items.csv", **file_reply(CSV))
def export_items(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """A row for every item, with its share, or `excluded`."""
    content = items_csv(call.site, call.campaign, call.submission.results, dialect)
    return attachment(content, results_file_name(call.campaign, call.submission, "items"), CSV)


@router.get("/windows.csv", **file_reply(CSV))
def export_windows(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """The rank of every window that was ranked."""
    if not call.submission.has_results:
        return attachment(to_csv(["id", "rank", "censored"], [], dialect), f"{call.submission.id}-windows.csv", CSV)
    content = windows_csv(call.site, call.campaign, call.submission.results, dialect)
    return attachment(content, results_file_name(call.campaign, call.submission, "windows"), CSV)


@router.get("/curves")
def show_curves(call: AsDetailReader, subset: Subset = "all", share: ShareQuery = None) -> Curves:
    """The numbers behind the charts of bets, and the correlations among bet, rank and entropy."""
    rows = _rows_with_bets(call, subset, call.may.checked_share(share))
    return details.curves_of(rows)


@router.get("/charts/{chart}.{chart_format}", **file_reply(*charts.MEDIA_TYPES.values()))
@shows_scores
def show_chart(
    call: AsDetailReader, chart: Chart, chart_format: ChartFormat, subset: Subset = "all", share: ShareQuery = None
) -> Response:
    """PP_Sh against the number of items or the list length, or a histogram of bets or of window ranks."""
    share = call.may.checked_share(share)
    # Windows lie in no subset of the items.
    scope = scope_of(call.campaign, share, None if chart == "windows" else subset)
    caption = f"{_title_of(call.submission)} {scope.caption}"
    if chart == "windows":
        content = _draw_windows(call, chart_format, share, caption)
    else:
        content = _draw_bets(_rows_with_bets(call, subset, share), chart, chart_format, caption)
    name = scope.file_name(f"{call.submission.id}-{chart}", chart_format)
    return attachment(content, name, charts.MEDIA_TYPES[chart_format])


@router.get("/comparison/{other_id}")
@shows_scores
def compare_submissions(
    call: AsDetailReader, other_id: str, subset: Subset = "all", share: ShareQuery = None
) -> JudgedComparison:
    """The verdict on two submissions, the paired test of those two alone, and the items where they differ most."""
    other, verdict = compare_with(call, other_id, share, subset)
    comparison = compare(call.site, call.campaign, call.submission.results, other.results, verdict.share, subset)
    return JudgedComparison(**dict(comparison), verdict=verdict)


@router.get("/prediction")
@shows_scores
def show_prediction(call: AsSubmitter, share: ShareQuery = None) -> PredictionGap:
    """The predicted perplexity beside PP_Sh, and what their gap suggests. It is an aggregate, so its team may ask."""
    share = call.may.checked_share(share)
    scores = submission_reply(call.site, call.campaign, call.submission, share).scores
    gap = prediction_gap(call.site, call.campaign, call.submission, share, scores)
    if gap is None:
        raise NotFound("This submission has no predicted perplexity, or no finite PP_Sh.")
    return gap


def _rows(call: SubmissionCall, subset: Subset, share: Share) -> ItemRows:
    return details.subset_rows(call.site, call.campaign, call.submission.results, share, subset)


def _rows_with_bets(call: SubmissionCall, subset: Subset, share: Share) -> ItemRows:
    rows = _rows(call, subset, share)
    if rows.rank_only or not len(rows):
        raise NotFound("This submission has no bets on these items.")
    return rows


def _title_of(submission: Submission) -> str:
    system = submission.system
    remarks = [f"submission {submission.id}", "late" if submission.late else None, submission.removed]
    return f"{system.team.name} / {system.name} ({', '.join(filter(None, remarks))})."


def _draw_windows(call: SubmissionCall, chart_format: ChartFormat, share: Share, caption: str) -> bytes:
    submission = call.submission
    windows = scored_ranks(call.site, call.campaign, submission.results, share) if submission.has_results else None
    if windows is None:
        raise NotFound("This submission has no window ranks.")
    summary = scores_of(call.site, call.campaign, [submission.results], share)[submission.id]
    if summary["windows"] and summary["windows"]["mean_only"]:
        raise NotFound(SCORES["window_mean_only"].meaning)
    edges, counts = rank_histogram([window.rank for window in windows])
    return charts.histogram(
        edges, counts, x_label="Rank", y_label="Windows", log_x=True, chart_format=chart_format, caption=caption
    )


def _draw_bets(rows: ItemRows, chart: Chart, chart_format: ChartFormat, caption: str) -> bytes:
    if chart == "items":
        counts, perplexities = curves.perplexity_by_items(rows)
        return charts.line_chart(
            counts,
            perplexities,
            x_label="Items",
            y_label="PP_Sh",
            log_x=False,
            chart_format=chart_format,
            caption=caption,
        )
    if chart == "list-length":
        lengths, perplexities = curves.perplexity_by_list_length(rows)
        return charts.line_chart(
            lengths,
            perplexities,
            x_label="Words in each list",
            y_label="PP_Sh",
            log_x=True,
            chart_format=chart_format,
            caption=caption,
        )
    edges, counts = curves.bet_histogram(rows)
    return charts.histogram(
        edges, counts, x_label="log2 bet", y_label="Items", log_x=False, chart_format=chart_format, caption=caption
    )
