"""The official order of systems, which of them are level, and the order that a reader asks for."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from wordbet.base.arrays import Bools
from wordbet.evaluation.boards import Board, Row
from wordbet.game.scores import ALL, Score, ScoreTable


@dataclass(frozen=True)
class Order:
    """How a reader wants the rows: by a score, by `team` or `system`, or by one of the rows' details."""

    subset: str = ALL
    # By default, the official order.
    sort: str | None = None
    # By default, best first.
    direction: Literal["asc", "desc"] | None = None

    def is_descending(self, table: ScoreTable) -> bool:
        if self.direction:
            return self.direction == "desc"
        return self.sort is not None and self.sort in table and table[self.sort].better == "higher"


def usable_order(order: Order, table: ScoreTable, main: Score, *, comparable: bool) -> Order:
    """Return the nearest order that means something, where only the main score on all items may compare."""
    if comparable:
        return order
    is_by_other_score = order.sort is not None and order.sort in table and order.sort != main.name
    return Order() if is_by_other_score else replace(order, subset=ALL)


def standings(
    table: ScoreTable,
    main: Score,
    rows: Sequence[Row],
    *,
    indistinct: Bools | None,
    order: Order,
    comparable: bool = True,
    late_rows: Sequence[Row] = (),
) -> Board:
    """Give each row its official position, and those of the rows that it is level with. Sort them as `order` asks.

    `indistinct` marks the pairs that the test on the subset of the `usable_order` cannot tell apart. It is None while
    that test is under way.
    """
    usable = usable_order(order, table, main, comparable=comparable)
    fallback = table[table.fallback] if table.fallback and comparable else None
    positions = positions_by([_merit(row, main, fallback, usable.subset) for row in rows])
    ranked = [
        replace(row, position=position, indistinct_from=peers)
        for row, position, peers in zip(rows, positions, _peers(indistinct, positions), strict=True)
    ]
    ranked.sort(key=lambda row: row.position or 0)
    return Board(
        table,
        main,
        rows=_sorted(ranked, table, main, usable),
        subset=order.subset,
        late_rows=_sorted(late_rows, table, main, usable),
        comparable=comparable,
        tested=indistinct is not None,
    )


def positions_by(merits: Sequence[tuple[int, float]]) -> list[int]:
    """Return each row's position, the lowest merit first."""
    in_order = sorted(merits)
    # Rows that tie all get the place of the first of them.
    return [1 + bisect_left(in_order, each) for each in merits]


def _merit(row: Row, main: Score, fallback: Score | None, subset: str) -> tuple[int, float]:
    """Rows without the main score follow the others: by the fallback, or else all in one position."""
    value = row.value(main, subset)
    if value is not None:
        return 0, value
    second_value = row.value(fallback, subset) if fallback else None
    return 1, math.inf if second_value is None else second_value


def _peers(indistinct: Bools | None, positions: list[int]) -> list[list[int]]:
    """Return, for each row, the positions that it cannot be told from."""
    if indistinct is None or not positions:
        return [[] for _ in positions]
    order = np.argsort(positions)
    distinct, firsts = np.unique(np.take(positions, order), return_index=True)
    # Rows that tie are one position.
    by_position = np.logical_or.reduceat(indistinct[order], firsts).T
    return [distinct[is_peer].tolist() for is_peer in by_position]


def _sorted(rows: Sequence[Row], table: ScoreTable, main: Score, order: Order) -> list[Row]:
    """Rows without the value stay last in either direction, and equal rows keep their order."""
    name = order.sort or main.name

    def value_of(row: Row) -> Any:
        if name in table:
            return row.value(table[name], order.subset)
        if name in ("team", "system"):
            return getattr(row, name).casefold()
        return row.details[name]

    present = [row for row in rows if value_of(row) is not None]
    absent = [row for row in rows if value_of(row) is None]
    present.sort(key=value_of, reverse=order.is_descending(table))
    return present + absent
