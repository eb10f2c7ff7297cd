"""The edges of the empty path, which a search needs at nearly every level. Asking for several levels saves requests."""

import math

import numpy as np

from wordbet.game.words.windows.expansion import (
    BROKEN_PROMISE,
    ContradictionError,
    Expand,
    Expansion,
    Queries,
    as_announced,
    check_expansion,
)
from wordbet.game.words.windows.rows import padded

# In nats. The grid is fixed, so that no request depends on the answer.
FIRST_WORDS_STEP = 4.0


class FirstWords:
    """Stands in for a model's `expand`, for rising intervals of the empty path."""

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
        if self._asked_to > 0 and not len(reply.costs):
            raise ContradictionError(BROKEN_PROMISE)
        reply = as_announced(reply, np.array([self._next_cost]))
        width = max(self._words.shape[1], reply.words.shape[1])
        self._words = np.concatenate([padded(self._words, width), padded(reply.words, width)])
        self._costs = np.concatenate([self._costs, reply.costs])
        self._asked_to = high
        self._next_cost = float(reply.next_costs[0])
