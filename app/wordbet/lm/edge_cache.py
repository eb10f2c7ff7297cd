"""All the edges of a slow model after each context, remembered because a search returns to a path at every level."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from wordbet.lm.batched import Batched
from wordbet.lm.model import Edges, LanguageModel, word_edges
from wordbet.text.context import Context

_CACHED_EDGES = 40_000_000  # about 0.5 GB
_REMEMBERED_BATCHES = 500_000  # contexts; about 0.1 GB


class EdgeCache:
    """A search needs the very same costs each time, and a `Batched` model rounds otherwise in another batch.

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
