"""A window's sequences as a tree of words, whatever fragments the model bets on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.windows.rows import cheapest_rows, fitting, padded
from wordbet.game.windows.rules import TIE, WindowRules

# (words so far, cost limit, words left) -> at least the edges below the limit that fit: padded rows, and costs
EdgesBelow = Callable[[tuple[int, ...], float, int], tuple[Ints, Floats]]


@dataclass(frozen=True)
class Prefix:
    """The first words of a sequence, and every path through them."""

    words: tuple[int, ...]
    ahead: Ints  # one row a path: what is left of its last fragment, padded with -1
    costs: Floats


@dataclass(frozen=True)
class Branches:
    """The prefixes one word longer than `parent`."""

    parent: tuple[int, ...]
    words: Ints
    costs: Floats  # of the cheapest path through each
    bounds: Ints  # the paths of branch i are rows bounds[i]:bounds[i + 1] of the next two
    path_words: Ints
    path_costs: Floats

    def __len__(self) -> int:
        return len(self.words)

    def prefix(self, index: int) -> Prefix:
        paths = slice(self.bounds[index], self.bounds[index + 1])
        return Prefix((*self.parent, int(self.words[index])), self.path_words[paths, 1:], self.path_costs[paths])


class PrefixTree:
    """The tree, pruned at the answer's own cost: the paper's c2."""

    root = Prefix((), np.empty((1, 0), np.int32), np.zeros(1))

    def __init__(self, edges: EdgesBelow, answer: Ints, rules: WindowRules) -> None:
        self._edges, self._merge = edges, rules.count == "sequences"
        self.answer = tuple(map(int, answer))
        self.answer_cost = self._cheapest_path()

    def branches(self, prefix: Prefix) -> Branches:
        words, costs = self._onward(prefix)
        order = np.argsort(words[:, 0])
        words, costs = words[order], costs[order]
        starts = np.flatnonzero(np.diff(words[:, 0], prepend=-1))
        cheapest = np.minimum.reduceat(costs, starts)
        return Branches(prefix.words, words[starts, 0], cheapest, np.append(starts, len(words)), words, costs)

    def count_last_words(self, prefix: Prefix) -> tuple[int, int]:
        """Return how many ways to end a prefix are better than the answer, and how many are not worse."""
        words, costs = self._onward(prefix)
        if self._merge and prefix.ahead.shape[1] and len(prefix.costs) > 1:
            costs = costs[cheapest_rows(words, costs)]
        return int(np.count_nonzero(costs < self.answer_cost - TIE)), len(costs)

    def _onward(self, prefix: Prefix) -> tuple[Ints, Floats]:
        """Return the paths that go on from a prefix: fragments under way, and new edges after those that end here."""
        limit, room = self.answer_cost + TIE, len(self.answer) - len(prefix.words)
        ended = (prefix.ahead < 0).all(axis=1)
        parts = [(prefix.ahead[~ended, :room], prefix.costs[~ended])]
        if len(starts := np.sort(prefix.costs[ended])):
            words, costs = fitting(*self._edges(prefix.words, limit - starts[0], room), room)
            for start in starts[:1] if self._merge else starts:
                within = costs < limit - start
                parts.append((words[within], start + costs[within]))
        width = max(1, *(words.shape[1] for words, _ in parts))
        return np.concatenate([padded(words, width) for words, _ in parts]), np.concatenate([c for _, c in parts])

    def _cheapest_path(self) -> float:
        length = len(self.answer)
        reached = np.append(0, np.full(length, np.inf))
        for start in range(length):
            if reached[start] == np.inf:
                continue
            words, costs = fitting(*self._edges(self.answer[:start], np.inf, length - start), length - start)
            for edge in np.flatnonzero(words[:, 0] == self.answer[start]):
                fragment = tuple(words[edge][words[edge] >= 0].tolist())
                end = start + len(fragment)
                if fragment == self.answer[start:end]:
                    reached[end] = min(reached[end], reached[start] + costs[edge])
        return float(reached[-1])
