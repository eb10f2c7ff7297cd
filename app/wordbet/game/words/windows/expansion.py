"""The one question that a search puts to a model, and its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.runs import are_within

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


def as_announced(expansion: Expansion, announced: Floats) -> Expansion:
    """Raise each edge to the `next` cost that its path was last given.

    Otherwise a service could see that a search goes on, and put later edges before those that were not the answer.
    """
    if are_within(expansion.counts, expansion.costs, announced, np.full(len(announced), np.inf)):
        return expansion
    return replace(expansion, costs=np.maximum(expansion.costs, np.repeat(announced, expansion.counts)))
