"""Scores as tables in the terminal: one submission's, a campaign's leaderboard, and a series'."""

import math
import sys
from typing import Any

from wordbet.base.spans import spans
from wordbet.cli.output import format_value, note, print_prose, print_table, warn
from wordbet.evaluation.boards import INTERVAL, LEVEL_WITH, POSITION, Board, Cell, Row, summary_cell
from wordbet.game.bytes import scores as of_bytes
from wordbet.game.scores import ALL, DOMAINS, Score, ScoreTable
from wordbet.game.words import scores as of_words

Json = dict[str, Any]


def table_with(name: str) -> ScoreTable:
    """Return the table of the game that has this score."""
    return of_bytes.SCORES if name in of_bytes.SCORES else of_words.SCORES


def print_scores(result: dict[str, Any]) -> None:
    """Print the scores of each subset side by side, those of any domains, and then the signature and the warnings."""
    table = table_with(next(iter(result[ALL])))
    header = ["score", *(heading for subset in table.subsets for heading in (subset, INTERVAL.label))]
    # A later server may send scores that this release does not know.
    scores = [table[name] for name in result[ALL] if name in table]
    scores.sort(key=lambda score: score.format == "counts")
    print_table(header, (line for score in scores for line in _lines_of(table, score, result)))
    if result.get(DOMAINS):
        _print_domains(table, result[DOMAINS])
    print(f"signature: {result['signature']}")
    warn(result["warnings"])


def print_leaderboard(reply: Json, *, explain: bool = False) -> None:
    board = _board_of(reply)
    scores = board.columns()
    columns = [board.main, INTERVAL, *scores, LEVEL_WITH]
    domains = board.domain_columns
    header = ["position", "team", "system", *map(_heading, columns), *domains]

    def cells(row: Row) -> list[Any]:
        main = board.cell(row, board.main)
        score = _shown(board.table, board.main, main) if main.is_in_doubt else _value(main)
        others = [_shown(board.table, score, board.cell(row, score)) for score in scores]
        by_domain = [_value(board.domain_cell(row, domain)) for domain in domains]
        level_with = spans(row.indistinct_from)
        return [row.position or "late", row.team, row.system, score, _interval(main), *others, level_with, *by_domain]

    print_table(header, map(cells, board.rows))
    if board.late_rows:
        share = board.late_rows[0].summary.get("share")
        on_share = "" if share == reply.get("share") else f", on the {share} share"
        print_table(
            header, map(cells, board.late_rows), title=f"Late entries, apart from the official order{on_share}:"
        )
    for each in reply.get("awaited", []):
        print_prose(f"{each['team']} / {each['system']} gets a row when its final run ends.", sys.stderr)
    if explain:
        print_table(["column", "meaning"], ([_heading(column), column.meaning] for column in (POSITION, *columns)))
    for score in (board.main, *scores):
        for row in board.rows_in_doubt(score):
            print_prose(f"{row.team} / {row.system}: {_doubt_of(board.table, score).meaning}", sys.stderr)
    for row in board.rows:
        for badge in board.badges_of(row):
            print_prose(f"{row.team} / {row.system}: {badge.meaning}", sys.stderr)
    if board.fallback_note:
        note(board.fallback_note)
    if not board.comparable:
        own = board.table.incomparable_across
        note(f"Systems may have their own {own}, so only {board.main.name} on all items compares between rows.")


def print_series_board(board: Json) -> None:
    main = board["ordered_by"]
    slugs = [each["slug"] for each in board["rounds"]]

    def cells(row: Json) -> list[Any]:
        scores = dict.fromkeys(row.get("awaited_rounds", []), "not yet")
        scores |= {slug: entered[main] for slug, entered in row["rounds"].items()}
        by_round = [scores.get(slug, "missed") for slug in slugs]
        return [row["position"], row["team"], row["system"], row[main], *by_round]

    print_table(
        ["position", "team", "system", f"{main}, {table_with(main)[main].kind_of_mean}", *slugs],
        map(cells, board["rows"]),
    )


def _board_of(reply: Json) -> Board:
    """A server of an earlier release does not send every field."""

    def row_of(row: Json) -> Row:
        return Row(row["team"], row["system"], row["scores"], row, row["position"], row.get("indistinct_from", []))

    table = table_with(reply["ordered_by"])
    return Board(
        table,
        table[reply["ordered_by"]],
        rows=[row_of(row) for row in reply["rows"]],
        subset=reply["subset"],
        late_rows=[row_of(row) for row in reply.get("late_rows", [])],
        comparable=reply.get("comparable", True),
        domain=reply.get("domain"),
    )


def _print_domains(table: ScoreTable, domains: Json) -> None:
    """A system without the main score shows its fallback."""
    given = next(iter(domains.values()))
    names = [score.name for score in table.main_scores if score.name in given]
    score = table[names[0] if names else str(table.fallback)]
    cells = {name: summary_cell(table, {ALL: scores}, score) for name, scores in domains.items()}
    lines = ([name, _value(cell), _interval(cell), domains[name][table.size]] for name, cell in cells.items())
    print_table(["domain", score.name, INTERVAL.label, table.size], lines)


def _lines_of(table: ScoreTable, score: Score, result: Json) -> list[list[Any]]:
    """Return a score's line, or one for each of its counts."""
    cells = [summary_cell(table, result, score, subset) for subset in table.subsets]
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


def _shown(table: ScoreTable, score: Score, cell: Cell) -> Any:
    """Return what stands in a column of the leaderboard."""
    if cell.is_awaited and score.better:
        return "awaited"
    shown = cell.value
    if score.format == "share" and cell.value is not None:
        shown = f"{cell.value:.1%}"
    if cell.error is not None:
        shown = f"≈ {format_value(cell.value)} ± {format_value(cell.error)}"
    return (
        f"{format_value(math.inf if cell.is_infinite else shown)} ({_doubt_of(table, score).label})"
        if cell.is_in_doubt
        else shown
    )


def _doubt_of(table: ScoreTable, score: Score) -> Score:
    assert score.doubt is not None
    return table[score.doubt.name]
