"""Array types, and the helpers for rows of unequal length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def read_only(values: NDArray[Any], dtype: type | None = None) -> NDArray[Any]:
    """Give kernels one type of array whatever the source, so that they compile once."""
    view: NDArray[Any] = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def offsets_of(lengths: Ints) -> Ints:
    """Return where each row starts, followed by the total."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def concatenated_ranges(starts: Ints, lengths: Ints) -> Ints:
    """Return arange(start, start + length) for every pair, end to end."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


def spaced_cuts(allowed: Ints, total: int, least: int) -> Ints:
    """Return 0, the first `allowed` place from each multiple of `least` on, and `total`."""
    allowed = np.append(allowed, total)
    chosen = allowed[np.searchsorted(allowed, np.arange(least, total, least))]
    return np.unique(np.concatenate([[0], chosen, [total]]))
