"""A model's edges after many paths at once, as searches and counts ask for them."""

from abc import abstractmethod

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.expansion import ENOUGH_EDGES, Expansion, Queries
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.lm.edge_cache import EdgeCache
from wordbet.lm.model import Edges, LanguageModel
from wordbet.text.context import Context, extended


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
    """Any model's edges."""

    def __init__(self, model: LanguageModel) -> None:
        if model.rank_only:
            raise WordbetError("This model is rank-only: it places no bets, so windows have no cost and no rank.")
        self.model = model
        self._cache = EdgeCache(model)

    def expand(self, context: Context, queries: Queries) -> Expansion:
        context = self.model.shown(context)
        if isinstance(self.model, Presorted):
            return self.model.expand(context, queries)
        words = []
        costs = []
        next_costs = []
        size = 0
        spellings = self.model.vocabulary.words
        contexts = [extended(context, (spellings[word] for word in path)) for path in queries.paths.tolist()]
        for edges, low, high in zip(self._cache.each(contexts), queries.low, queries.high, strict=True):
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


def _one_query(path: tuple[int, ...], low: float, high: float, room: int) -> Queries:
    return Queries(np.array([path], np.int32), np.array([low], float), np.array([high], float), room)
