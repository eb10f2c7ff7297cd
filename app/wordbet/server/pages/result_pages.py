"""Pages of scores."""

from typing import Any, get_args

from fastapi import APIRouter, Response

from wordbet.evaluation.boards import Board, cell_of
from wordbet.evaluation.spreadsheets import ScoreColumn, score_columns
from wordbet.evaluation.standings import usable_order
from wordbet.game.scores import ALL, ScoreTable
from wordbet.server.pages.rendering import page
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.game import Game, ItemOrder, ItemView, Pairing, game_of
from wordbet.server.subjects.leaderboard.campaign_board import require_subset, row_of
from wordbet.server.subjects.leaderboard.outside_figures import outside_correlations
from wordbet.server.subjects.scores.exclusions import excluded_counts, last_change
from wordbet.server.subjects.scores.schemas import Subset
from wordbet.server.subjects.submissions.entries import list_submissions, standing_submissions
from wordbet.server.subjects.submissions.tables import Results, Submission
from wordbet.server.web.calls import SubmissionCall
from wordbet.server.web.comparisons import compare_with
from wordbet.server.web.route_access import (
    AsCampaignOrganizer,
    AsDetailReader,
    AsLeaderboardReader,
    AsSubmitter,
    AsVisitor,
)
from wordbet.server.web.schemas import Offset, ShareQuery, ViewQuery
from wordbet.server.web.score_readers import board_for, shows_scores
from wordbet.server.web.submission_status import submission_replies, submission_reply

router = APIRouter(include_in_schema=False)

_SHORTEST_AXIS = 0.001


@router.get("/campaigns/{slug}/leaderboard")
@shows_scores
def leaderboard_page(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    shown = board_for(call, view, wait_for_tests=False)
    board = shown.board
    usable = usable_order(view.row_order, board.table, board.main, comparable=board.comparable)
    columns = board.columns(with_self_reports=True)
    return page(
        call,
        "leaderboard.html",
        board=board,
        share=shown.share,
        track=shown.track,
        awaited=shown.awaited,
        columns=[score for score in columns if call.campaign.has_text or not score.needs_text],
        sorted_by=usable.sort or board.main.name,
        is_descending=view.row_order.is_descending(board.table),
        axis=_interval_axis(board),
    )


@router.get("/campaigns/{slug}/analysis")
@shows_scores
def analysis_page(call: AsCampaignOrganizer) -> Response:
    of_game = game_of(call.campaign).pages.analysis(call.site, call.campaign)
    outside = outside_correlations(call.site, call.campaign)
    table = game_of(call.campaign).scores
    labels = {each.name: _label_of(table, each) for each in score_columns(table, call.campaign.settings.count_keys)}
    correlations = [each.model_copy(update={"name": labels[each.name]}) for each in outside.correlations]
    return page(call, "analysis.html", outside=outside, correlations=correlations, **of_game)


@router.get("/campaigns/{slug}/exclusions")
def exclusions_page(call: AsVisitor) -> Response:
    call.may.see_exclusions.require()
    with call.site.transaction() as db:
        changed_at = last_change(db, campaign_id=call.campaign.id)
    return page(call, "exclusions.html", counts=excluded_counts(call.campaign), changed_at=changed_at)


@router.get("/submissions/{submission_id}")
@shows_scores
def submission_page(
    call: AsSubmitter, subset: Subset = "all", share: ShareQuery = None, order: ItemOrder = "id", offset: Offset = 0
) -> Response:
    game = game_of(call.campaign)
    require_subset(game, subset)
    scored = [call.submission.results] if call.submission.has_results else []
    share = game.common_share(scored, call.may.checked_share(share))
    shares = _shares_of(game, scored)
    reply = submission_reply(call.site, call.campaign, call.submission, share)
    values: dict[str, Any] = {"submission": reply, "subset": subset, "share": share, "shares": shares, "order": order}
    if reply.scores:
        row = row_of(call.campaign, call.submission, reply.scores)
        cells = {score: cell_of(game.scores, row, score, subset) for score in game.scores.in_order_of("details")}
        values["cells"] = cells
        values["excluded"] = excluded_counts(call.campaign)[share]
        values["raised_flags"] = [score for score, cell in cells.items() if score.format == "flag" and cell.value]
    if call.submission.has_results and reply.scores:
        values |= game.pages.notices(call.site, call.campaign, call.submission, share, reply.scores)
    if call.submission.has_results and call.may.see_answers:
        view = ItemView(order, offset)
        values |= game.pages.results(call.site, call.campaign, call.submission, share, subset, view)
        values["rivals"] = _rivals(call)
    return page(call, "submission.html", **values)


@router.get("/submissions/{submission_id}/comparison")
@shows_scores
def comparison_page(call: AsDetailReader, other: str, subset: Subset = "all", share: ShareQuery = None) -> Response:
    rival, verdict = compare_with(call, other, share, subset)
    game = game_of(call.campaign)
    share = verdict.share
    labels = (verdict.first.label, verdict.second.label)
    pairing = Pairing(call.submission.results, rival.results, labels, share, subset, is_level=bool(verdict.level))
    values = game.pages.comparison(call.site, call.campaign, pairing)
    values |= {"verdict": verdict, "shares": _shares_of(game, [pairing.first, pairing.second])}
    first, second = submission_replies(call.site, call.campaign, [call.submission, rival], share)
    return page(call, f"{game.name}/comparison.html", first=first, second=second, subset=subset, share=share, **values)


def _shares_of(game: Game, all_results: list[Results]) -> set[Share]:
    return {game.common_share(all_results, share) for share in get_args(Share)}


def _rivals(call: SubmissionCall) -> dict[str, list[Submission]]:
    """Return what it may be compared with, by heading: what the caller may see on the leaderboard, and its team's."""
    with call.site.transaction() as db:
        standing = standing_submissions(db, campaign_id=call.campaign.id)
        own = list_submissions(db, campaign_id=call.campaign.id, team_id=call.submission.team_id)
    groups = {
        "On the leaderboard": filter(call.may.compare_with, standing),
        "Not on the leaderboard, latest first": (each for each in own if each.has_results and each not in standing),
    }
    others = {name: [each for each in group if each.id != call.submission.id] for name, group in groups.items()}
    return {name: group for name, group in others.items() if group}


def _label_of(table: ScoreTable, column: ScoreColumn) -> str:
    score = column.score
    label = score.full_label or score.label
    if score.format == "counts":
        label = f"{label} {column.key}"
    if score.part:
        return f"{score.part.title}: {label}"
    return label if column.subset == ALL else f"{table.subsets[column.subset]}: {label}"


def _interval_axis(board: Board) -> tuple[float, float] | None:
    """Return the range that intervals are drawn in. A system far behind would squeeze the others to a dot."""
    cells = [board.cell(row, board.main) for row in board.all_rows]
    finite = [
        (cell.low, cell.high, cell.is_in_doubt) for cell in cells if cell.low is not None and cell.high is not None
    ]
    if not finite:
        return None
    start = min(low for low, _, _ in finite)
    # A team that has learned the text by heart scores 0, and must not push all others off the axis.
    best_trusted = min((low for low, _, is_in_doubt in finite if not is_in_doubt), default=start)
    end = max(high for low, high, _ in finite if low <= 3 * best_trusted)
    return start, max(end, start * 1.001, _SHORTEST_AXIS)
