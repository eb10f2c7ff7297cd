"""Standings as CSV that spreadsheets open correctly, and in which users' text stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, Literal, NamedTuple

from wordbet.evaluation.boards import Board, Row
from wordbet.evaluation.series import SeriesRow, SeriesStandings
from wordbet.game.scores import ALL, DOMAINS, Score, ScoreTable, in_released_order

Dialect = Literal["standard", "excel-fr"]
CSV = "text/csv; charset=utf-8"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")
# For each score of the format `counts`: the key of each count, by the ending of its column's name.
CountKeys = Mapping[str, Mapping[str, str]]


class ScoreColumn(NamedTuple):
    """One value of a summary, under a flat name."""

    name: str
    score: Score
    subset: str
    # The score's own, or that of an end of its interval, or that of one of its counts.
    key: str

    def value(self, row: Row) -> Any:
        values = row.values_beside(self.score, self.subset)
        if self.score.format == "counts":
            values = values.get(self.score.key, {})
        return values.get(self.key)

    @property
    def is_end_of_interval(self) -> bool:
        return self.key in self.score.keys[1:]


def score_columns(table: ScoreTable, count_keys: CountKeys) -> list[ScoreColumn]:
    """Return a column for every value that a row can have: each subset's in turn, and then the others."""
    scores = table.in_order_of("fields")
    of_subsets = [(score, subset) for subset in table.subsets for score in scores if score.is_of_items]
    others = [(score, ALL) for score in scores if not score.is_of_items]
    return [column for score, subset in of_subsets + others for column in _columns_of(score, subset, count_keys)]


def board_csv(
    board: Board,
    dialect: Dialect,
    *,
    count_keys: CountKeys,
    extras: Mapping[str, Callable[[Row], Any]],
    released_order: Sequence[str] = (),
    about: Mapping[str, Any] | None = None,
) -> bytes:
    """Return a row for each system, with every score unrounded.

    `extras` are further columns, by name. Every row ends with the cells of `about` that it has no column for.
    """
    columns: dict[str, Callable[[Row], Any]] = {
        "position": lambda row: row.position,
        "team": lambda row: row.team,
        "system": lambda row: row.system,
        **{column.name: column.value for column in score_columns(board.table, count_keys)},
        **_domain_columns(board),
        "indistinct_from": lambda row: " ".join(map(str, row.indistinct_from)),
        "signature": lambda row: row.summary["signature"],
        "comparable": lambda row: what_compares(board),
        **extras,
        **{badge.name: partial(Row.value, score=badge) for badge in board.table.badges},
        # Such a score's own cell is empty, as is a missing one's.
        "infinite": lambda row: board.cell(row, board.main).is_infinite,
    }
    if not board.has_teams:
        del columns["team"]
    header = in_released_order(columns, released_order)
    last = {name: value for name, value in (about or {}).items() if name not in columns}
    rows = ([*(columns[name](row) for name in header), *last.values()] for row in board.all_rows)
    return to_csv([*header, *last], rows, dialect)


def series_csv(
    series: SeriesStandings, dialect: Dialect, *, extras: Mapping[str, Callable[[Row], Any]], about: Mapping[str, Any]
) -> bytes:
    """Return a row for each system, with its means and its score in each round.

    `extras` are of its latest round. Every row ends with the cells of `about`.
    """
    of_means = [score.name for score in series.table.main_scores]
    of_rounds = [f"{series.main.name}_{each.name}" for each in series.rounds]
    header = ["position", "team", "system", *of_means, "missed_rounds", *of_rounds, *extras, "awaited_rounds", *about]

    def cells(row: SeriesRow) -> list[Any]:
        scores = [*row.means.values(), row.missed_rounds, *series.scores_by_round(row)]
        of_latest = [extra(row.latest) for extra in extras.values()]
        awaited = len(row.awaited_rounds)
        return [row.position, row.team, row.system, *scores, *of_latest, awaited, *about.values()]

    return to_csv(header, map(cells, series.rows), dialect)


def what_compares(board: Board | SeriesStandings) -> str:
    return "all scores" if board.comparable else f"{board.main.name} only"


def ordering_column(board: Board) -> str:
    """Return the name of the column that the positions and the tests follow."""
    return _column_name(board.main, board.ordering_subset)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], dialect: Dialect) -> bytes:
    """`excel-fr` has a byte-order mark, semicolons and decimal commas."""
    french = dialect == "excel-fr"
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if french else ",")
    writer.writerow([spreadsheet_cell(name, french) for name in header])
    writer.writerows([spreadsheet_cell(value, french) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig" if french else "utf-8")


def _domain_columns(board: Board) -> dict[str, Callable[[Row], Any]]:
    """Return the main score in each domain, with the ends of its interval."""

    def value(domain: str, key: str, row: Row) -> Any:
        return row.summary.get(DOMAINS, {}).get(domain, {}).get(key)

    return {f"domain_{name}_{key}": partial(value, name, key) for name in board.all_domains for key in board.main.keys}


def _column_name(score: Score, subset: str) -> str:
    return score.name if subset == ALL else f"{subset}_{score.name}"


def _columns_of(score: Score, subset: str, count_keys: CountKeys) -> list[ScoreColumn]:
    name = _column_name(score, subset)
    if score.format == "counts":
        return [ScoreColumn(f"{name}_{ending}", score, subset, key) for ending, key in count_keys[score.name].items()]
    return [ScoreColumn(name + key.removeprefix(score.key), score, subset, key) for key in score.keys]


def spreadsheet_cell(value: Any, french: bool = False) -> str:
    """Return a value as a cell. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return repr(value).replace(".", "," if french else ".")
        case datetime():
            return value.isoformat(timespec="seconds")
        case str() if value.startswith(_FORMULA_STARTS):
            return f"'{value}"
    return str(value)
