"""Per-item results, curves and comparisons: for organizers, and for a submission's team after release."""

from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Query, Response

from wordbet.game import curves
from wordbet.game.rows import ItemRows
from wordbet.game.windows.summary import rank_histogram
from wordbet.server.campaigns.material import Share, scored_item_ids
from wordbet.server.leaderboard import charts, details
from wordbet.server.leaderboard.charts import ChartFormat
from wordbet.server.leaderboard.details import Comparison, Correlation, ItemOrder, ItemResult
from wordbet.server.leaderboard.prediction_gap import PredictionGap, prediction_gap
from wordbet.server.leaderboard.scores import scored_ranks
from wordbet.server.leaderboard.spreadsheets import CSV, Dialect, to_csv
from wordbet.server.leaderboard.views import ShareQuery, Subset, allowed_share
from wordbet.server.refusals import NotFound
from wordbet.server.submissions.results import stored_ranks, stored_rows
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.downloads import attachment
from wordbet.server.web.permissions import AsDetailReader, AsSubmitter, submitter
from wordbet.server.web.schemas import Offset, Reply, file_reply

router = APIRouter(tags=["results"], prefix="/submissions/{submission_id}")
Chart = Literal["items", "list-length", "bets", "windows"]


class ItemPage(Reply):
    total: int
    items: list[ItemResult]


class Curves(Reply):
    by_items: list[tuple[int, float | None]]
    by_list_length: list[tuple[int, float | None]]
    log2_bet_edges: list[float]
    log2_bet_counts: list[int]
    correlations: list[Correlation]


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
    rows = details.subset_rows(call.site, call.campaign, call.submission, allowed_share(call, share), subset)
    shown = rows.select(details.item_order(rows, order)[offset : offset + limit])
    return ItemPage(total=len(rows), items=details.item_results(call.site, call.campaign, call.submission, shown))


@router.get("/items.csv", **file_reply(CSV))
def export_items(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """A row for every item, with its share, or `excluded`."""
    details.require_scored(call.submission)
    campaign, fields = call.campaign, ["answer", "unknown", "listed", "rank", "bet", "entropy"]
    both: tuple[Share, Share] = ("public", "private")
    shares = {item: share for share in both for item in scored_item_ids(campaign, share).tolist()}
    results = details.item_results(call.site, campaign, call.submission, stored_rows(call.site.files, call.submission))
    rows = (
        [
            each.id,
            shares.get(each.id, "excluded"),
            " ".join(each.context),
            *(getattr(each, name) for name in fields),
            " ".join(guess.word for guess in each.guesses),
        ]
        for each in results
    )
    content = to_csv(["id", "share", "context", *fields, "top_guesses"], rows, dialect)
    return attachment(content, f"{call.submission.id}-items.csv", CSV)


@router.get("/windows.csv", **file_reply(CSV))
def export_windows(call: AsDetailReader, dialect: Dialect = "standard") -> Response:
    """The rank of every window that was ranked."""
    rows = ([window, *found] for window, found in stored_ranks(call.site.files, call.submission).items())
    return attachment(to_csv(["id", "rank", "censored"], rows, dialect), f"{call.submission.id}-windows.csv", CSV)


@router.get("/curves")
def show_curves(call: AsDetailReader, subset: Subset = "all", share: ShareQuery = None) -> Curves:
    """The numbers behind the charts of bets, and the correlations among bet, rank and entropy."""
    rows = _rows_with_bets(call, subset, share)
    by_items, by_length = (
        list(zip(x.tolist(), [value if np.isfinite(value) else None for value in y], strict=True))
        for x, y in (curves.perplexity_by_items(rows), curves.perplexity_by_list_length(rows))
    )
    edges, counts = curves.bet_histogram(rows)
    return Curves(
        by_items=by_items,
        by_list_length=by_length,
        log2_bet_edges=edges.tolist(),
        log2_bet_counts=counts.tolist(),
        correlations=details.item_correlations(rows),
    )


@router.get("/charts/{chart}.{chart_format}", **file_reply(*charts.MEDIA_TYPES.values()))
def show_chart(
    call: AsDetailReader, chart: Chart, chart_format: ChartFormat, subset: Subset = "all", share: ShareQuery = None
) -> Response:
    """PP_Sh against the number of items or the list length, or a histogram of bets or of window ranks."""
    content = _draw(call, chart, chart_format, subset, share)
    return attachment(content, f"{call.submission.id}-{chart}.{chart_format}", charts.MEDIA_TYPES[chart_format])


@router.get("/comparison/{other_id}")
def compare_submissions(
    call: AsDetailReader, other_id: str, subset: Subset = "all", share: ShareQuery = None
) -> Comparison:
    """The paired test between two submissions, and the items where they differ most."""
    pair = call.submission, other_submission(call, other_id)
    return details.compare(call.site, call.campaign, pair, allowed_share(call, share), subset)


@router.get("/prediction")
def show_prediction(call: AsSubmitter, share: ShareQuery = None) -> PredictionGap:
    """The predicted perplexity beside PP_Sh, and what their gap suggests. It is an aggregate, so its team may ask."""
    gap = prediction_gap(call.site, call.campaign, call.submission, allowed_share(call, share))
    if gap is None:
        raise NotFound("This submission has no predicted perplexity, or no finite PP_Sh.")
    return gap


def other_submission(call: SubmissionCall, other_id: str) -> Submission:
    other = submitter(call, other_id)
    if other.campaign.id != call.campaign.id:
        raise NotFound("This campaign has no such submission.")
    return other.submission


def _rows_with_bets(call: SubmissionCall, subset: Subset, share: Share | None) -> ItemRows:
    rows = details.subset_rows(call.site, call.campaign, call.submission, allowed_share(call, share), subset)
    if rows.rank_only or not len(rows):
        raise NotFound("This submission has no bets on these items.")
    return rows


def _draw(call: SubmissionCall, chart: Chart, chart_format: ChartFormat, subset: Subset, share: Share | None) -> bytes:
    if chart == "windows":
        ranks = scored_ranks(call.site, call.campaign, call.submission, allowed_share(call, share))
        if ranks is None:
            raise NotFound("This submission has no window ranks.")
        return charts.histogram(
            *rank_histogram(ranks[0]), x_label="Rank", y_label="Windows", log_x=True, chart_format=chart_format
        )
    rows = _rows_with_bets(call, subset, share)
    if chart == "bets":
        return charts.histogram(
            *curves.bet_histogram(rows), x_label="log2 bet", y_label="Items", log_x=False, chart_format=chart_format
        )
    if chart == "items":
        return charts.line_chart(
            *curves.perplexity_by_items(rows), x_label="Items", log_x=False, chart_format=chart_format
        )
    return charts.line_chart(
        *curves.perplexity_by_list_length(rows), x_label="Words in each list", log_x=True, chart_format=chart_format
    )
