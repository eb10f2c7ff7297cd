"""A model's edges after many paths at once, as searches and counts ask for them."""

import threading
from abc import abstractmethod
from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.expansion import ENOUGH_EDGES, Expansion, Queries
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.lm.model import Batched, Edges, LanguageModel, word_edges
from wordbet.text.context import Context, extended

_CACHED_EDGES = 40_000_000  # about 0.5 GB
_REMEMBERED_BATCHES = 500_000  # contexts; about 0.1 GB


class EdgeCache:
    """All the edges of a slow model after each context, kept because a search returns to a path at every level.

    A search needs the very same costs each time, and a `Batched` model rounds otherwise in another batch.

    So a context whose edges were dropped is computed again in the batch that it first came in.
    """

    def __init__(self, model: LanguageModel) -> None:
        self._model = model
        self._edges: OrderedDict[Context, Edges] = OrderedDict()
        self._weight = 0
        self._batches: OrderedDict[Context, list[Context]] = OrderedDict()
        self._lock = threading.Lock()

    def each(self, contexts: Sequence[Context]) -> Iterator[Edges]:
        """Yield the edges after each context. A caller that stops early has cost at most one batch too many."""
        for index, context in enumerate(contexts):
            with self._lock:
                if context not in self._edges:
                    self._compute(contexts, index)
                self._edges.move_to_end(context)
                edges = self._edges[context]
                self._shrink()
            yield edges

    def _compute(self, contexts: Sequence[Context], index: int) -> None:
        model = self._model
        context = contexts[index]
        if not isinstance(model, Batched):
            self._keep(context, model.edges(context, 0, np.inf))
            return
        batch = self._batches.get(context) or self._new_batch(contexts[index:], model.batch_size)
        for member, distribution in zip(batch, model.distributions(batch), strict=True):
            self._batches[member] = batch
            self._batches.move_to_end(member)
            if member not in self._edges:
                self._keep(member, word_edges(distribution, 0, np.inf))

    def _new_batch(self, contexts: Sequence[Context], size: int) -> list[Context]:
        batch: list[Context] = []
        for context in contexts:
            if context not in self._batches and context not in self._edges and context not in batch:
                batch.append(context)
            if len(batch) == size:
                break
        return batch

    def _keep(self, context: Context, edges: Edges) -> None:
        self._edges[context] = edges
        self._weight += _weight(edges)

    def _shrink(self) -> None:
        while self._weight > _CACHED_EDGES:
            _, dropped = self._edges.popitem(last=False)
            self._weight -= _weight(dropped)
        while len(self._batches) > _REMEMBERED_BATCHES:
            self._batches.popitem(last=False)


def _weight(edges: Edges) -> int:
    return edges.words.size + 100  # An entry takes room even when it is empty.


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
