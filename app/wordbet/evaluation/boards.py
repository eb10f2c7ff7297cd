"""A leaderboard as every table and chart reads it: a row for each system, and a cell for each of its scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from wordbet.game.scores import ALL, DOMAINS, Layout, Part, Score, ScoreTable, Summary

_MOST_DOMAINS_SHOWN = 24

# The columns that every game's board has, beside its scores.
POSITION = Score(
    "position", "#", "The place in the official order, by the unrounded score; systems without one come last."
)
INTERVAL = Score(
    "interval",
    "95% interval",
    "Where the score would lie in 95% of samples of this size.",
    heading="95% interval",
)
LEVEL_WITH = Score(
    "indistinct_from",
    "Level with",
    "The positions that a paired test cannot tell from this one, at 5% with Holm's correction.",
    heading="level with",
)


class Cell(NamedTuple):
    """One score of one system. The value is None if it is absent, undefined or infinite."""

    value: Any
    low: float | None
    high: float | None
    # The system has this score, though it may be undefined.
    is_given: bool
    is_infinite: bool
    is_awaited: bool
    # Of `hits`, their share of the items.
    share: float | None
    # As the score's `error` and `doubt` name them.
    error: float | None
    is_in_doubt: bool


@dataclass(frozen=True)
class Row:
    """One system's results."""

    # Empty where there are no teams, as offline.
    team: str
    system: str
    summary: Summary
    # By name: the scores that are `of_row`, and whatever else its owner wants to sort by or to show.
    details: Mapping[str, Any] = field(default_factory=dict)
    # None while it is not ranked, and for a row that stands apart.
    position: int | None = None
    indistinct_from: Sequence[int] = ()

    def values_beside(self, score: Score, subset: str) -> Mapping[str, Any]:
        """Return the mapping in which a score belongs."""
        if score.of_row:
            return self.details
        return self.summary.get(score.part.key if score.part else subset) or {}

    def value(self, score: Score, subset: str = ALL) -> Any:
        return self.values_beside(score, subset).get(score.key)

    def has_any(self, scores: Sequence[Score]) -> bool:
        """Tell whether it has one of these on all items, even if that is infinite."""
        return any(score.key in self.values_beside(score, ALL) for score in scores)

    def awaits(self, part: Part) -> bool:
        return bool(self.details.get(part.awaited))


def within_domain(table: ScoreTable, row: Row, domain: str) -> Row:
    """Return a row whose scores on all items are those of one domain. It has no other subset, and no part."""
    about = {key: value for key, value in row.summary.items() if key == DOMAINS or not isinstance(value, Mapping)}
    summary = about | {ALL: row.summary.get(DOMAINS, {}).get(domain, {})}
    lacking = {score.key for score in table.scores if score.is_of_whole_share}
    details = {name: value for name, value in row.details.items() if name not in lacking}
    return replace(row, summary=summary, details=details)


def cell_of(table: ScoreTable, row: Row, score: Score, subset: str) -> Cell:
    values = row.values_beside(score, subset)
    value = values.get(score.key)
    size = values.get(table.size)
    is_given = score.key in values
    return Cell(
        value=value,
        low=values.get(f"{score.key}_low"),
        high=values.get(f"{score.key}_high"),
        is_given=is_given,
        # JSON has no infinity. On some items, a perplexity or a main score cannot be undefined.
        is_infinite=(score.format == "perplexity" or score.is_main) and is_given and value is None and bool(size),
        is_awaited=score.part is not None and row.awaits(score.part),
        share=value / size if score.format == "hits" and value is not None and size else None,
        error=row.value(table[score.error.name], subset) if score.error else None,
        is_in_doubt=score.doubt is not None and bool(row.value(table[score.doubt.name], subset)),
    )


def summary_cell(table: ScoreTable, summary: Summary, score: Score, subset: str = ALL) -> Cell:
    """Return a score of a summary that stands in no row."""
    return cell_of(table, Row("", "", summary), score, subset)


@dataclass(frozen=True)
class Board:
    """Systems in the order in which they are shown, with their scores on one subset of the items."""

    table: ScoreTable
    main: Score
    rows: Sequence[Row]
    subset: str = ALL
    # They have no position, and are not tested.
    late_rows: Sequence[Row] = ()
    # If False, only the main score on all items compares between rows.
    comparable: bool = True
    # If False, the rows' `indistinct_from` is still to come.
    tested: bool = True
    # What must stand below the late rows.
    late_note: str = ""
    # The rows are `within_domain` this one.
    domain: str | None = None

    @property
    def all_rows(self) -> list[Row]:
        return [*self.rows, *self.late_rows]

    @property
    def has_teams(self) -> bool:
        return all(row.team for row in self.all_rows)

    @cached_property
    def all_domains(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.all_rows for name in row.summary.get(DOMAINS, ())))

    @cached_property
    def domains(self) -> list[str]:
        """Those that tables and charts show: the largest, if there are too many."""
        sizes = {
            name: scores[self.table.size]
            for row in self.all_rows
            for name, scores in row.summary.get(DOMAINS, {}).items()
        }
        largest = set(sorted(sizes, key=lambda name: -sizes[name])[:_MOST_DOMAINS_SHOWN])
        return [name for name in self.all_domains if name in largest]

    @property
    def domain_columns(self) -> list[str]:
        """Their scores are on all items, so none stands beside those of a subset or of one domain."""
        return [] if self.domain or self.subset != ALL else self.domains

    @property
    def ordering_subset(self) -> str:
        """The subset on which the positions and the tests are."""
        return self.subset if self.comparable else ALL

    @property
    def ordering_note(self) -> str:
        on_subset = f" on {self.table.subsets[self.ordering_subset].lower()}" if len(self.table.subsets) > 1 else ""
        return f"Positions and tests follow {self.main.label}{on_subset}. {self.fallback_note}".strip()

    @property
    def fallback_note(self) -> str:
        """What must be said if some row is ordered and tested by another score than the main one."""
        lacks_main = any(row.value(self.main, self.ordering_subset) is None for row in self.rows)
        if not (lacks_main and self.comparable and self.table.fallback):
            return ""
        return f"A system without a finite {self.main.label} comes last, and is tested on its ranks alone."

    @property
    def badges(self) -> list[Score]:
        """Those that some row has."""
        return list(dict.fromkeys(badge for row in self.all_rows for badge in self.badges_of(row)))

    def badges_of(self, row: Row) -> list[Score]:
        return [badge for badge in self.table.badges if row.value(badge)]

    def cell(self, row: Row, score: Score) -> Cell:
        return cell_of(self.table, row, score, self.subset)

    def domain_cell(self, row: Row, domain: str) -> Cell:
        """Return the main score on all items of one domain."""
        return summary_cell(self.table, {ALL: row.summary.get(DOMAINS, {}).get(domain)}, self.main)

    def compares(self, score: Score) -> bool:
        return self.comparable or (score is self.main and self.subset == ALL)

    def columns(self, layout: Layout | None = None, *, with_self_reports: bool = False) -> list[Score]:
        """Return the scores that follow the main one. A part or a self-report that no row has is left out."""
        scores = self.table.in_order_of(layout) if layout else self.table.scores
        shown = [score for score in scores if score.on_board and self._is_wanted(score)]
        return [score for score in shown if with_self_reports or not score.is_self_reported]

    def has_errors(self, score: Score) -> bool:
        return score.error is not None and any(self.cell(row, score).error is not None for row in self.all_rows)

    def rows_in_doubt(self, score: Score) -> list[Row]:
        return [row for row in self.all_rows if score.doubt and self.cell(row, score).is_in_doubt]

    def _is_wanted(self, score: Score) -> bool:
        if score.part:
            return any(row.summary.get(score.part.key) or row.awaits(score.part) for row in self.all_rows)
        if score.is_self_reported:
            return any(row.value(score) for row in self.all_rows)
        return not (score.is_of_whole_share and self.domain)
