"""Numbering the distinct pairs of two columns, in time proportional to their length."""

import numpy as np

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.compiled import kernel

ABSENT = -1


def number_pairs(higher: Ints, lower: Ints) -> tuple[Ints, Ints]:
    """Return a row for each distinct pair, in sorted order, and each row's number among those.

    A row with an ABSENT half has no pair, and its number is ABSENT.
    """
    higher = higher.astype(np.int32, copy=False)
    lower = lower.astype(np.int32, copy=False)
    rows = np.flatnonzero((higher != ABSENT) & (lower != ABSENT)).astype(np.int32)
    rows = _stably_sorted(rows, lower)
    rows = _stably_sorted(rows, higher)
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (np.diff(higher[rows]) != 0) | (np.diff(lower[rows]) != 0)
    numbers = np.full(len(higher), ABSENT, np.int32)
    numbers[rows] = np.cumsum(is_first, dtype=np.int32) - 1
    return rows[is_first], numbers


def _stably_sorted(rows: Ints, column: Ints) -> Ints:
    values = column[rows]
    result = np.empty_like(rows)
    _deal(rows, values, offsets_of(np.bincount(values)), result)
    return result


@kernel
def _deal(rows: Ints, values: Ints, next_places: Ints, result: Ints) -> None:
    for index, value in enumerate(values):
        result[next_places[value]] = rows[index]
        next_places[value] += 1
