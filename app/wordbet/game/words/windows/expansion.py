"""The one question that a search puts to a model, and its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, read_only
from wordbet.base.compiled import kernel
from wordbet.base.errors import WordbetError

BROKEN_PROMISE = "it announced a next cost, and then gave no edge in the interval that holds it"
# An expansion may end after the path that brings it to this many edges.
ENOUGH_EDGES = 500_000


class ExpansionError(WordbetError):
    """A model's edges contradict the question, or each other."""


class ContradictionError(ExpansionError):
    """A reply contradicts an earlier one. This may show only once the search has ended."""


@dataclass(frozen=True)
class Queries:
    """For each path, which edges have low <= cost < high?"""

    paths: Ints  # one row of word ids a path
    low: Floats
    high: Floats
    room: int  # words left in the window: a longer fragment is of no use

    def __len__(self) -> int:
        return len(self.paths)

    def part(self, rows: slice) -> "Queries":
        return Queries(self.paths[rows], self.low[rows], self.high[rows], self.room)

    def first(self, count: int) -> "Queries":
        return self.part(slice(count))


@dataclass(frozen=True)
class Expansion:
    """The edges of the first few paths that were asked about, at least one, end to end."""

    counts: Ints  # edges of each path
    next_costs: Floats  # its cheapest edge at or above `high`; infinite if there is none
    words: Ints  # one row an edge, padded with -1
    costs: Floats


Expand = Callable[[Queries], Expansion]


def check_expansion(expansion: Expansion, queries: Queries, vocabulary_size: int) -> None:
    """Check all that one reply can show, except for repeated edges."""
    answered = len(expansion.counts)
    words = expansion.words
    if not 1 <= answered <= len(queries):
        raise ExpansionError(f"it answered for {answered} paths, but was asked about {len(queries)}")
    if len(words) != len(expansion.costs):
        raise ExpansionError("it gave different numbers of edges and costs")
    if not (expansion.next_costs >= queries.high[:answered]).all():
        raise ExpansionError("it gave a next cost that is not above the interval")
    if not len(words):
        return
    if words[:, 0].min() < 0 or words.max() >= vocabulary_size or _has_gaps(words):
        raise ExpansionError(f"it gave an unknown word id; ids run from 0 to {vocabulary_size - 1}")
    if not are_within(expansion.counts, expansion.costs, queries.low, queries.high):
        raise ExpansionError("it gave a cost outside its interval")


def _has_gaps(words: Ints) -> bool:
    """Tell whether a row is padded with anything but -1, or goes on after its padding."""
    if words.shape[1] == 1:
        return False
    if (words[:, 1:] < -1).any():
        return True
    word_after_padding = (words[:, :-1] < 0) & (words[:, 1:] >= 0)
    return bool(word_after_padding.any())


def held_to_promises(expansion: Expansion, announced: Floats, was_asked: Bools) -> Expansion:
    """Return a reply `as_announced`, or refuse it if a path that was asked about before now has no edge.

    Without that rule, a service could lead the search on from level to level and never offer anything.
    """
    if (was_asked & (expansion.counts == 0)).any():
        raise ContradictionError(BROKEN_PROMISE)
    return as_announced(expansion, announced)


def as_announced(expansion: Expansion, announced: Floats) -> Expansion:
    """Raise each edge to the `next` cost that its path was last given.

    Otherwise a service could see that a search goes on, and put later edges before those that were not the answer.
    """
    if are_within(expansion.counts, expansion.costs, announced, np.full(len(announced), np.inf)):
        return expansion
    return replace(expansion, costs=np.maximum(expansion.costs, np.repeat(announced, expansion.counts)))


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
