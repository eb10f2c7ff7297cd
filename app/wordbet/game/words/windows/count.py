"""The exact rank of a window, for any model whose bets on the answer may be looked up.

The window's sequences are walked as a tree of words, whatever fragments the model bets on.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.words.windows.rules import TIE, WindowRank, WindowRules, censored, check_length, rank_from
from wordbet.game.words.windows.sequences import cheapest_rows, fitting, padded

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
        words = (*self.parent, int(self.words[index]))
        return Prefix(words, ahead=self.path_words[paths, 1:], costs=self.path_costs[paths])


class PrefixTree:
    """The tree, pruned at the answer's own cost: the paper's c2."""

    root = Prefix(words=(), ahead=np.empty((1, 0), np.int32), costs=np.zeros(1))

    def __init__(self, edges: EdgesBelow, answer: Ints, rules: WindowRules) -> None:
        self._edges = edges
        self._merge = rules.count == "sequences"
        self.answer = tuple(map(int, answer))
        self.answer_cost = self._cheapest_path()

    def branches(self, prefix: Prefix) -> Branches:
        """Return the prefixes that add one word to this one, and cost no more than the answer."""
        words, costs = self._onward(prefix)
        order = np.argsort(words[:, 0])
        words = words[order]
        costs = costs[order]
        starts = np.flatnonzero(np.diff(words[:, 0], prepend=-1))
        cheapest = np.minimum.reduceat(costs, starts)
        return Branches(
            parent=prefix.words,
            words=words[starts, 0],
            costs=cheapest,
            bounds=np.append(starts, len(words)),
            path_words=words,
            path_costs=costs,
        )

    def count_last_words(self, prefix: Prefix) -> tuple[int, int]:
        """Return how many ways to end a prefix are better than the answer, and how many are not worse."""
        words, costs = self._onward(prefix)
        paths_may_meet = prefix.ahead.shape[1] > 0 and len(prefix.costs) > 1
        if self._merge and paths_may_meet:
            costs = costs[cheapest_rows(words, costs)]
        better = int(np.count_nonzero(costs < self.answer_cost - TIE))
        return better, len(costs)

    def _onward(self, prefix: Prefix) -> tuple[Ints, Floats]:
        """Return the paths that go on from a prefix: fragments under way, and new edges after those that end here."""
        limit = self.answer_cost + TIE
        room = len(self.answer) - len(prefix.words)
        ended = (prefix.ahead < 0).all(axis=1)
        word_parts = [prefix.ahead[~ended, :room]]
        cost_parts = [prefix.costs[~ended]]
        ended_costs = np.sort(prefix.costs[ended])
        if self._merge:
            ended_costs = ended_costs[:1]
        if len(ended_costs):
            words, costs = self._fitting_edges(prefix.words, limit - ended_costs[0], room)
            for ended_cost in ended_costs:
                within = costs < limit - ended_cost
                word_parts.append(words[within])
                cost_parts.append(ended_cost + costs[within])
        width = max(1, *(part.shape[1] for part in word_parts))
        onward_words = np.concatenate([padded(part, width) for part in word_parts])
        return onward_words, np.concatenate(cost_parts)

    def _fitting_edges(self, path: tuple[int, ...], limit: float, room: int) -> tuple[Ints, Floats]:
        words, costs = self._edges(path, limit, room)
        return fitting(words, costs, room)

    def _cheapest_path(self) -> float:
        """Return the cost of the cheapest path that spells the answer; infinite if there is none."""
        length = len(self.answer)
        reached = np.append(0, np.full(length, np.inf))  # entry n is the least cost of its first n words
        for start in range(length):
            if reached[start] == np.inf:
                continue
            words, costs = self._fitting_edges(self.answer[:start], np.inf, length - start)
            for edge in np.flatnonzero(words[:, 0] == self.answer[start]):
                row = words[edge]
                fragment = tuple(row[row >= 0].tolist())
                end = start + len(fragment)
                if fragment == self.answer[start:end]:
                    reached[end] = min(reached[end], reached[start] + costs[edge])
        return float(reached[-1])


def count_rank(edges: EdgesBelow, answer: Ints, rules: WindowRules) -> WindowRank:
    """Return the answer's exact rank, by counting every sequence that is not worse."""
    check_length(len(answer))
    tree = PrefixTree(edges, answer, rules)
    if tree.answer_cost == np.inf:
        return censored(rules)
    counts = map(tree.count_last_words, _last_prefixes(tree, tree.root))
    return rank_from_counts(counts, rules)


def rank_from_counts(counts: Iterator[tuple[int, int]], rules: WindowRules) -> WindowRank:
    """Add up (better, not worse) pairs, and read no more of them once the rank is sure to be censored."""
    better = 0
    not_worse = 0
    for more_better, more_not_worse in counts:
        better += more_better
        not_worse += more_not_worse
        if better + not_worse >= 2 * rules.max_rank:
            break
    return rank_from(better, not_worse, rules)


def _last_prefixes(tree: PrefixTree, prefix: Prefix) -> Iterator[Prefix]:
    """Yield the prefixes that lack only their last word.

    They come depth first, so that memory stays small, and cheapest first, so that a censored window ends early.
    """
    if len(prefix.words) == len(tree.answer) - 1:
        yield prefix
        return
    branches = tree.branches(prefix)
    for index in np.argsort(branches.costs).tolist():
        yield from _last_prefixes(tree, branches.prefix(index))
