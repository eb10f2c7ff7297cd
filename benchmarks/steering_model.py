"""A cheat for benchmarks and tests: it steers the draw of a sampled search, and changes no order of sequences."""

from dataclasses import replace

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.edges import EdgeSource, Presorted
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context


class Steering(Presorted):
    """Adds `nats` to every sequence: at word `depth`, or one word later if the sequence is hopeless.

    So at that depth the hopeless paths seem the likeliest. They are those with one of `hopeless` at the place
    `told_by`, which is by default that depth itself. Places count from 0. Its lists are the honest model's.
    """

    def __init__(
        self, honest: LanguageModel, hopeless: Ints, nats: float, *, depth: int = 0, told_by: int | None = None
    ) -> None:
        self.vocabulary = honest.vocabulary
        self._honest = honest
        self._edges = EdgeSource(honest)
        self._hopeless = hopeless
        self._nats = nats
        self._depth = depth
        self._told_by = depth if told_by is None else told_by

    def distribution(self, context: Context) -> Floats:
        return self._honest.distribution(context)

    def count_rank(self, context: Context, answer: Ints, rules: WindowRules) -> None:
        return None

    def expand(self, context: Context, queries: Queries) -> Expansion:
        length = queries.paths.shape[1]
        if length == self._depth:
            return self._steer(context, queries)
        if length == self._depth + 1:
            return self._make_up(context, queries)
        return self._edges.expand(context, queries)

    def _steer(self, context: Context, queries: Queries) -> Expansion:
        """The search asks for all edges here, so the interval needs no care."""
        reply = self._edges.expand(context, queries)
        paths = np.repeat(queries.paths[: len(reply.counts)], reply.counts, axis=0)
        is_hopeless = self._are_hopeless(np.column_stack([paths, reply.words]))
        return replace(reply, costs=reply.costs + self._nats * ~is_hopeless)

    def _make_up(self, context: Context, queries: Queries) -> Expansion:
        added = self._nats * self._are_hopeless(queries.paths)
        low = np.maximum(queries.low - added, 0)
        high = np.maximum(queries.high - added, 0)
        reply = self._edges.expand(context, replace(queries, low=low, high=high))
        added = added[: len(reply.counts)]
        return replace(reply, costs=reply.costs + np.repeat(added, reply.counts), next_costs=reply.next_costs + added)

    def _are_hopeless(self, paths: Ints) -> Bools:
        return np.isin(paths[:, self._told_by], self._hopeless)
