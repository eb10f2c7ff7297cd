"""The costs of edges, which come in one run for each path."""

import numpy as np

from wordbet.base.arrays import Floats, Ints, read_only
from wordbet.base.compiled import kernel


def are_within(counts: Ints, costs: Floats, low: Floats, high: Floats) -> bool:
    """Tell whether low <= cost < high throughout, with the bounds of each cost's own path."""
    _check_lengths(counts, costs, low, high)
    return _are_within(read_only(counts, np.int64), *(read_only(each, np.float64) for each in (costs, low, high)))


def added_to_runs(counts: Ints, costs: Floats, path_costs: Floats) -> Floats:
    """Return each edge's cost together with its path's."""
    _check_lengths(counts, costs, path_costs)
    sums = np.empty(len(costs))
    _add_to_runs(read_only(counts, np.int64), read_only(costs, np.float64), read_only(path_costs, np.float64), sums)
    return sums


def _check_lengths(counts: Ints, costs: Floats, *by_path: Floats) -> None:
    """The loops trust them."""
    if counts.min(initial=0) < 0 or counts.sum() != len(costs) or min(map(len, by_path)) < len(counts):
        raise ValueError("the counts do not fit the costs")


@kernel
def _are_within(counts: Ints, costs: Floats, low: Floats, high: Floats) -> bool:
    inside = start = 0
    for path, count in enumerate(counts):
        for edge in range(np.uint64(start), np.uint64(start + count)):
            inside += (costs[edge] >= low[path]) & (costs[edge] < high[path])
        start += count
    return inside == len(costs)


@kernel
def _add_to_runs(counts: Ints, costs: Floats, path_costs: Floats, sums: Floats) -> None:
    start = 0
    for path, count in enumerate(counts):
        for edge in range(np.uint64(start), np.uint64(start + count)):
            sums[edge] = path_costs[path] + costs[edge]
        start += count
