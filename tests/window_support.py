"""Small random models with ties and fragments, and the rank by brute force."""

import itertools
import math
import random

import numpy as np

from wordbet.lm.model import Edges, LanguageModel
from wordbet.text.vocabulary import Vocabulary


class TableModel(LanguageModel):
    """Its costs come from a few values, so ties abound, and some fall on the edges of levels."""

    def __init__(self, seed, size=4, longest_fragment=1, missing=0.1):
        self.vocabulary = Vocabulary(f"w{index}" for index in range(size - 1))
        self.longest_fragment, self._seed, self._missing = longest_fragment, seed, missing

    def table(self, context):
        draw = random.Random(f"{self._seed} {' '.join(context)}")
        costs = [0.0, 0.25, 0.5, 0.5 - 4e-6, 1.0, 1.0 + 3e-6, 1.7, 3.0]
        return {
            words: draw.choice(costs)
            for length in range(1, self.longest_fragment + 1)
            for words in itertools.product(range(len(self.vocabulary)), repeat=length)
            if draw.random() > (self._missing if length == 1 else 0.7)
        }

    def distribution(self, context):
        raise NotImplementedError

    def edges(self, context, low, high):
        table = self.table(context)
        chosen = {words: cost for words, cost in table.items() if low <= cost < high}
        rows = [[*words, *[-1] * (self.longest_fragment - len(words))] for words in chosen]
        beyond = min((cost for cost in table.values() if cost >= high), default=math.inf)
        return Edges(np.array(rows, np.int32).reshape(-1, self.longest_fragment), np.array([*chosen.values()]), beyond)


def all_paths(model, context, length):
    """Return (words, cost) for every path that fills the window."""
    if length == 0:
        return [((), 0.0)]
    edges, paths = model.edges(context, 0, math.inf), []
    for row, cost in zip(edges.words.tolist(), edges.costs.tolist(), strict=True):
        words = tuple(word for word in row if word >= 0)
        if len(words) <= length:
            longer = [*context, *(model.vocabulary.words[word] for word in words)]
            paths += [(words + rest, cost + more) for rest, more in all_paths(model, longer, length - len(words))]
    return paths


def brute_force_rank(paths, answer, count="sequences"):
    """Return None for an answer that is never offered."""
    cheapest = dict(sorted(paths, key=lambda path: -path[1]))
    if tuple(answer) not in cheapest:
        return None
    costs = np.array([*cheapest.values()] if count == "sequences" else [cost for _, cost in paths])
    gaps = costs - cheapest[tuple(answer)]
    return 1 + np.sum(gaps < -1e-5) + (np.sum(np.abs(gaps) <= 1e-5) - 1) / 2
