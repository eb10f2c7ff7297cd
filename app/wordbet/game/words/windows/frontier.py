"""What a search remembers: its open paths, the first words that it has asked ahead for, and the sequences found."""

import math

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.words.windows.expansion import (
    ContradictionError,
    Expand,
    Expansion,
    Queries,
    check_expansion,
    held_to_promises,
)
from wordbet.game.words.windows.sequences import cheapest_rows, has_repeats, padded

# In nats. The grid is fixed, so that no request depends on the answer.
FIRST_WORDS_STEP = 4.0


class OpenPaths:
    """The paths of one length, and how far each has been expanded."""

    def __init__(self, length: int, room: int, merge: bool) -> None:
        self.room = room
        self.words: Ints = np.empty((0, length), np.int32)
        self.costs: Floats = np.empty(0)
        self.waiting = 0  # paths that have arrived, and are not yet open
        self._merge = merge
        self._asked_to: Floats = np.empty(0)  # a path's edges below this cost are known
        self._next_costs: Floats = np.empty(0)  # of its cheapest other edge; 0 until it is asked about
        self._arrivals: list[tuple[Ints, Floats]] = []
        self._received: list[tuple[Ints, Ints, Ints]] = []  # of each reply: its paths, their counts, and the edges

    def arrive(self, words: Ints, costs: Floats) -> None:
        """Keep new paths until the next `admit`."""
        if len(costs):
            self._arrivals.append((words, costs))
            self.waiting += len(costs)

    def admit(self) -> None:
        """Open the paths that have arrived. With `merge`, only the cheapest way to the same words."""
        if not self._arrivals:
            return
        old = len(self.costs)
        new_words, new_costs = zip(*self._arrivals, strict=True)
        words = np.concatenate([self.words, *new_words])
        costs = np.concatenate([self.costs, *new_costs])
        if self._merge and words.shape[1] > 1:
            # An open path was found at an earlier level, so it is the cheaper, whatever rounding says.
            is_open = np.arange(len(costs)) < old
            kept = cheapest_rows(words, np.where(is_open, -1, costs))
            words = words[kept]
            costs = costs[kept]
        self.words = words
        self.costs = costs
        added = len(costs) - old
        self._asked_to = np.append(self._asked_to, np.zeros(added))
        self._next_costs = np.append(self._next_costs, np.zeros(added))
        self._arrivals = []
        self.waiting = 0

    def cheapest_onward(self) -> float:
        """Return the least cost of a path together with an edge that has not been given yet."""
        return float((self.costs + self._next_costs).min(initial=np.inf))

    def due(self, threshold: float) -> Ints:
        """Return the paths that may have another edge that keeps them below the threshold."""
        return np.flatnonzero(self._next_costs < threshold - self.costs)

    def queries(self, paths: Ints, threshold: float) -> Queries:
        """Ask for the edges not yet given that keep these paths below the threshold."""
        return Queries(self.words[paths], low=self._asked_to[paths], high=threshold - self.costs[paths], room=self.room)

    def record(self, paths: Ints, queries: Queries, expansion: Expansion) -> Expansion:
        """Note the reply about `paths`, the first of the queries. Return it with the costs that count."""
        expansion = held_to_promises(expansion, self._next_costs[paths], was_asked=self._asked_to[paths] > 0)
        self._asked_to[paths] = queries.high[: len(paths)]
        self._next_costs[paths] = expansion.next_costs
        counts, edges = _fitting(expansion, self.room)
        self._received.append((paths.astype(np.int32), counts, edges))
        return expansion

    def check_repeats(self) -> None:
        """Raise ContradictionError if a path was given the same edge twice.

        One pass over all edges costs far less than a look-up for each as it comes.
        """
        if not self._received:
            return
        paths, counts, edges = zip(*self._received, strict=True)
        width = max(words.shape[1] for words in edges)
        words = np.concatenate([padded(words, width) for words in edges])
        if has_repeats(np.concatenate(paths), np.concatenate(counts), words):
            raise ContradictionError("it gave an edge twice for one path")


def _fitting(expansion: Expansion, room: int) -> tuple[Ints, Ints]:
    """Return each path's number of edges, and the edges, without the fragments that overrun the window."""
    edges = expansion.words
    if edges.shape[1] <= room:
        return expansion.counts, edges
    fits = edges[:, room] < 0
    owners = np.repeat(np.arange(len(expansion.counts)), expansion.counts)
    return np.bincount(owners[fits], minlength=len(expansion.counts)), edges[fits, :room]


class Sequences:
    """The costs of the sequences that fill the window. Their words are kept only where two paths may share them."""

    def __init__(self) -> None:
        self.size = 0  # too high until `merge` is called
        self._costs: list[Floats] = []
        self._words: list[Ints] = []

    def add(self, costs: Floats, words: Ints | None) -> None:
        self.size += len(costs)
        self._costs.append(costs)
        if words is not None:
            self._words.append(words)

    def merge(self) -> None:
        """Keep only the cheapest path to each sequence."""
        if self._words:
            words = np.concatenate(self._words)
            costs = np.concatenate(self._costs)
            kept = cheapest_rows(words, costs)
            self._words = [words[kept]]
            self._costs = [costs[kept]]
            self.size = len(kept)

    def count_below(self, limit: float) -> int:
        return sum(int(np.count_nonzero(costs < limit)) for costs in self._costs)


class FirstWords:
    """Stands in for a model's `expand`, for rising intervals of the empty path.

    A search needs those edges at nearly every level, so asking for several levels at once saves requests.
    """

    def __init__(self, expand: Expand, vocabulary_size: int) -> None:
        self._expand = expand
        self._vocabulary_size = vocabulary_size
        self._asked_to = 0.0
        self._next_cost = 0.0  # of the cheapest edge that has not been received
        # Received, and not yet handed on:
        self._words = np.empty((0, 1), np.int32)
        self._costs = np.empty(0)

    def expand(self, queries: Queries) -> Expansion:
        high = float(queries.high[0])
        if self._next_cost < high:
            self._ask(queries, math.ceil(high / FIRST_WORDS_STEP) * FIRST_WORDS_STEP)
        is_due = self._costs < high
        words = self._words[is_due]
        costs = self._costs[is_due]
        self._words = self._words[~is_due]
        self._costs = self._costs[~is_due]
        next_cost = self._costs.min(initial=self._next_cost)
        return Expansion(np.array([len(costs)]), np.array([next_cost]), words, costs)

    def _ask(self, queries: Queries, high: float) -> None:
        wider = Queries(queries.paths, np.array([self._asked_to]), np.array([high]), queries.room)
        reply = self._expand(wider)
        check_expansion(reply, wider, self._vocabulary_size)
        # `OpenPaths` sees only what is handed on, where edges kept from an earlier reply could hide a broken promise.
        reply = held_to_promises(reply, np.array([self._next_cost]), was_asked=np.array([self._asked_to > 0]))
        width = max(self._words.shape[1], reply.words.shape[1])
        self._words = np.concatenate([padded(self._words, width), padded(reply.words, width)])
        self._costs = np.concatenate([self._costs, reply.costs])
        self._asked_to = high
        self._next_cost = float(reply.next_costs[0])
