"""A model's edges after many paths at once, as searches and counts ask for them."""

import threading
from abc import abstractmethod
from collections import OrderedDict

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.windows.expansion import ENOUGH_EDGES, Expansion, Queries
from wordbet.game.windows.rules import WindowRank, WindowRules
from wordbet.lm.model import Context, Edges, LanguageModel

_CACHED_EDGES = 40_000_000  # about 0.5 GB


class Presorted(LanguageModel):
    """A model that finds its cheapest edges without scoring every word, and may be used from several threads."""

    @abstractmethod
    def expand(self, context: Context, queries: Queries) -> Expansion: ...

    @abstractmethod
    def count_rank(self, context: Context, answer: Ints, rules: WindowRules) -> WindowRank | None:
        """Return the exact rank, or None if there is no short cut for this window."""

    def edges(self, context: Context, low: float, high: float) -> Edges:
        found = self.expand(context, _one_query((), low, high, self.longest_fragment))
        return Edges(found.words, found.costs, float(found.next_costs[0]))


class EdgeSource:
    """Any model's edges. A search returns to a path at every level, so a slow model's are remembered."""

    def __init__(self, model: LanguageModel) -> None:
        if model.rank_only:
            raise WordbetError("This model is rank-only: it places no bets, so windows have no cost and no rank.")
        self.model = model
        self._cache: OrderedDict[tuple[str, ...], Edges] = OrderedDict()
        self._cached_edges = 0
        self._lock = threading.Lock()

    def expand(self, context: Context, queries: Queries) -> Expansion:
        if isinstance(self.model, Presorted):
            return self.model.expand(context, queries)
        words, costs, next_costs, size = [], [], [], 0
        for path, low, high in zip(queries.paths.tolist(), queries.low, queries.high, strict=True):
            edges = self._all_edges((*context, *(self.model.vocabulary.words[word] for word in path)))
            below = edges.costs < high
            chosen = np.flatnonzero(below & (edges.costs >= low))
            words.append(edges.words[chosen])
            costs.append(edges.costs[chosen])
            next_costs.append(np.where(below, np.inf, edges.costs).min(initial=np.inf))
            size += len(chosen)
            if size >= ENOUGH_EDGES:
                break
        counts = np.array([len(each) for each in costs])
        return Expansion(counts, np.array(next_costs), np.concatenate(words), np.concatenate(costs))

    def below(self, context: Context, path: tuple[int, ...], limit: float, room: int) -> tuple[Ints, Floats]:
        found = self.expand(context, _one_query(path, 0, limit, room))
        return found.words, found.costs

    def _all_edges(self, context: tuple[str, ...]) -> Edges:
        with self._lock:
            if context in self._cache:
                self._cache.move_to_end(context)
                return self._cache[context]
            edges = self._cache[context] = self.model.edges(context, 0, np.inf)
            self._cached_edges += _weight(edges)
            while self._cached_edges > _CACHED_EDGES:
                self._cached_edges -= _weight(self._cache.popitem(last=False)[1])
            return edges


def _weight(edges: Edges) -> int:
    return edges.words.size + 100  # An entry takes room even when it is empty.


def _one_query(path: tuple[int, ...], low: float, high: float, room: int) -> Queries:
    return Queries(np.array([path], np.int32), np.array([low], float), np.array([high], float), room)
