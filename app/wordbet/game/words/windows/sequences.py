"""Sequences of word ids, one a row."""

from collections.abc import Iterable

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.compiled import kernel


def row_keys(columns: Iterable[Ints]) -> Ints:
    """Return one number per row, equal only for equal rows. Values are -1 or more."""
    first, *others = columns
    keys = first.astype(np.int64)
    for column in others:
        span = int(column.max(initial=0)) + 2
        would_overflow = (int(keys.max(initial=0)) + 2) * span >= 2**63
        if would_overflow:
            _, keys = np.unique(keys, return_inverse=True)
        keys *= span
        keys += column
    return keys


def has_repeats(owners: Ints, counts: Ints, rows: Ints) -> bool:
    """Tell whether one owner has a row twice. The rows come in runs of `counts`, each with an owner."""
    if rows.shape[1] == 1:
        codes = rows[:, 0]
    else:
        _, codes = np.unique(row_keys(rows.T), return_inverse=True)
    order = np.argsort(owners, kind="stable")
    return _has_repeats(owners, offsets_of(counts), order, np.require(codes, np.int32, ["C", "W"]))


@kernel
def _has_repeats(owners: Ints, offsets: Ints, order: Ints, codes: Ints) -> bool:
    code_count = codes.max() + 1 if len(codes) else 0
    last_owners = np.full(code_count, -1, np.int32)
    for run in order:
        for code in codes[offsets[run] : offsets[run + 1]]:
            if last_owners[code] == owners[run]:
                return True
            last_owners[code] = owners[run]
    return False


def cheapest_rows(rows: Ints, costs: Floats) -> Ints:
    """Return, in order, the position of the cheapest among each set of equal rows; of the first, in a tie."""
    keys = row_keys(rows.T)
    order = np.lexsort((costs, keys))
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[order[1:]] != keys[order[:-1]]
    return np.sort(order[is_first])


def padded(rows: Ints, width: int) -> Ints:
    """Widen the rows with -1."""
    if rows.shape[1] == width:
        return rows
    wide = np.full((len(rows), width), -1, np.int32)
    wide[:, : rows.shape[1]] = rows
    return wide


def fitting(words: Ints, costs: Floats, room: int) -> tuple[Ints, Floats]:
    """Drop the fragments that would overrun the window."""
    if words.shape[1] <= room:
        return words, costs
    fits = words[:, room] < 0
    return words[fits, :room], costs[fits]
