"""Scores as tables in the terminal: one submission's, a campaign's leaderboard, and a series'."""

import math
import sys
from typing import Any

from wordbet.base.spans import spans
from wordbet.cli.output import format_value, note, print_prose, print_table, warn
from wordbet.evaluation.boards import INTERVAL, LEVEL_WITH, POSITION, Board, Cell, Row, summary_cell
from wordbet.game.scores import Score
from wordbet.game.words.scores import SCORES

Json = dict[str, Any]


def print_scores(result: dict[str, Any]) -> None:
    """Print the scores of each subset side by side, then the signature and the warnings."""
    header = ["score", *(heading for subset in SCORES.subsets for heading in (subset, INTERVAL.label))]
    # A later server may send scores that this release does not know.
    scores = [SCORES[name] for name in result["all"] if name in SCORES]
    scores.sort(key=lambda score: score.format == "counts")
    print_table(header, (line for score in scores for line in _lines_of(score, result)))
    print(f"signature: {result['signature']}")
    warn(result["warnings"])


def print_leaderboard(reply: Json, *, explain: bool = False) -> None:
    board = _board_of(reply)
    scores = board.columns()
    columns = [board.main, INTERVAL, *scores, LEVEL_WITH]
    header = ["position", "team", "system", *map(_heading, columns)]

    def cells(row: Row) -> list[Any]:
        main = board.cell(row, board.main)
        others = [_shown(score, board.cell(row, score)) for score in scores]
        level_with = spans(row.indistinct_from)
        return [row.position or "late", row.team, row.system, _value(main), _interval(main), *others, level_with]

    print_table(header, map(cells, board.rows))
    if board.late_rows:
        print_table(header, map(cells, board.late_rows), title="Late entries, apart from the official order:")
    if explain:
        print_table(["column", "meaning"], ([_heading(column), column.meaning] for column in (POSITION, *columns)))
    for score in scores:
        for row in board.rows_in_doubt(score):
            print_prose(f"{row.team} / {row.system}: {_doubt_of(score).meaning}", sys.stderr)
    if not board.comparable:
        own = SCORES.incomparable_across
        note(f"Systems may have their own {own}, so only {board.main.name} on all items compares between rows.")


def print_series_board(board: Json) -> None:
    main = board["ordered_by"]
    slugs = [each["slug"] for each in board["rounds"]]

    def cells(row: Json) -> list[Any]:
        by_round = [row["rounds"][slug][main] if slug in row["rounds"] else "missed" for slug in slugs]
        return [row["position"], row["team"], row["system"], row[main], *by_round]

    print_table(
        ["position", "team", "system", f"{main}, {SCORES[main].kind_of_mean}", *slugs], map(cells, board["rows"])
    )


def _board_of(reply: Json) -> Board:
    """A server of an earlier release does not send every field."""

    def row_of(row: Json) -> Row:
        return Row(row["team"], row["system"], row["scores"], row, row["position"], row.get("indistinct_from", []))

    return Board(
        SCORES,
        SCORES[reply["ordered_by"]],
        rows=[row_of(row) for row in reply["rows"]],
        subset=reply["subset"],
        late_rows=[row_of(row) for row in reply.get("late_rows", [])],
        comparable=reply.get("comparable", True),
    )


def _lines_of(score: Score, result: Json) -> list[list[Any]]:
    """Return a score's line, or one for each of its counts."""
    cells = [summary_cell(SCORES, result, score, subset) for subset in SCORES.subsets]
    if score.format != "counts":
        return [[score.name, *(text for cell in cells for text in (_value(cell), _interval(cell)))]]
    return [
        [f"{score.name} {key}", *(text for cell in cells for text in (cell.value[key], ""))] for key in cells[0].value
    ]


def _heading(score: Score) -> str:
    return score.heading or score.name


def _value(cell: Cell) -> Any:
    return math.inf if cell.is_infinite else cell.value


def _interval(cell: Cell) -> str:
    return "" if cell.low is None else f"{format_value(cell.low)} to {format_value(cell.high)}"


def _shown(score: Score, cell: Cell) -> Any:
    """Return what stands in a column of the leaderboard."""
    if cell.is_awaited and score.better:
        return "awaited"
    shown = cell.value
    if score.format == "share" and cell.value is not None:
        shown = f"{cell.value:.1%}"
    if cell.error is not None:
        shown = f"≈ {format_value(cell.value)} ± {format_value(cell.error)}"
    return f"{shown} ({_doubt_of(score).label})" if cell.is_in_doubt else shown


def _doubt_of(score: Score) -> Score:
    assert score.doubt is not None
    return SCORES[score.doubt.name]
