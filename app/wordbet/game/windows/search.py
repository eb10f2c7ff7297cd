"""A* by levels, which finds a window's rank without ever showing the answer.

The answer decides only after which level the search stops. Everything asked before that follows from earlier replies.
"""

import math
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.windows.expansion import Expand, Expansion, check_expansion
from wordbet.game.windows.frontier import OpenPaths, Sequences
from wordbet.game.windows.rules import (
    LONGEST_WINDOW,
    TIE,
    WindowRank,
    WindowRules,
    censored,
    check_length,
    rank_from,
)

LEVEL_STEP = 0.5
_OVERSHOOT = 4
# No bet that a double can hold costs more.
_DEAREST_EDGE = 750
# Without a query budget, memory sets the limit.
_MOST_OPEN_PATHS = 20_000_000


@dataclass(frozen=True)
class Searchable:
    """A model after one context, as a search sees it."""

    expand: Expand
    vocabulary_size: int
    longest_fragment: int = 1
    largest_batch: int = 65_536


class _LimitReachedError(Exception):
    """A level was cut short, which censors the window."""


def search_rank(model: Searchable, answer: Ints, rules: WindowRules) -> WindowRank:
    """Raises ExpansionError if the model's replies break the rules."""
    check_length(len(answer))
    search = _Search(model, answer, rules)
    try:
        rank = search.run()
    except _LimitReachedError:
        rank = censored(rules)
    search.check_repeats()
    return rank


class _Search:
    def __init__(self, model: Searchable, answer: Ints, rules: WindowRules) -> None:
        self._model, self._answer, self._rules = model, np.asarray(answer), rules
        self._merge = model.longest_fragment > 1 and rules.count == "sequences"
        self._open = [OpenPaths(length, len(answer) - length, self._merge) for length in range(len(answer))]
        self._open[0].arrive(np.empty((1, 0), np.int32), np.zeros(1))
        self._open[0].admit()
        self._found = Sequences()
        self._answer_cost = math.inf

    def run(self) -> WindowRank:
        threshold = 0.0
        while (cheapest := min(paths.cheapest_onward() for paths in self._open)) < _DEAREST_EDGE * len(self._open):
            threshold = max(threshold, cheapest // LEVEL_STEP * LEVEL_STEP) + LEVEL_STEP
            # Edges lead only to longer paths, so one pass from short to long completes the level.
            for paths in self._open:
                self._expand(paths, threshold)
            if self._answer_cost + TIE < threshold:
                break
            if self._found.size >= self._rules.max_rank:
                self._found.merge()
                if self._found.count_below(threshold - 2 * TIE) >= self._rules.max_rank:
                    return censored(self._rules)
        if self._answer_cost == math.inf:
            return censored(self._rules)
        self._found.merge()
        better, not_worse = (self._found.count_below(self._answer_cost + margin) for margin in (-TIE, TIE))
        return rank_from(better, not_worse, self._rules)

    def check_repeats(self) -> None:
        for paths in self._open:
            paths.check_repeats()

    def _expand(self, paths: OpenPaths, threshold: float) -> None:
        paths.admit()
        self._check_limits()
        due = paths.due(threshold)
        while len(due):
            queries = paths.queries(due[: self._model.largest_batch], threshold)
            expansion = self._model.expand(queries)
            check_expansion(expansion, queries, self._model.vocabulary_size)
            answered, due = np.split(due, [len(expansion.counts)])
            paths.record(answered, queries, expansion)
            self._follow(paths.words[answered], paths.costs[answered], expansion)
            self._check_limits()

    def _follow(self, paths: Ints, path_costs: Floats, expansion: Expansion) -> None:
        counts, edges, depth = expansion.counts, expansion.words, paths.shape[1]
        costs = np.repeat(path_costs, counts)
        costs += expansion.costs
        room = len(self._answer) - depth
        if room == self._model.longest_fragment == 1:
            # Nearly all edges come this way, and their sequences need not be spelled out.
            for path in np.flatnonzero((paths == self._answer[:-1]).all(axis=1)):
                own = slice(counts[:path].sum(), counts[: path + 1].sum())
                self._note_answer(costs[own][edges[own, 0] == self._answer[-1]])
            self._found.add(costs, None)
            return
        prefixes, lengths = np.repeat(paths, counts, axis=0), (edges >= 0).sum(axis=1)
        for length in range(1, min(room, edges.shape[1]) + 1):
            chosen = lengths == length
            words = np.hstack([prefixes[chosen], edges[chosen, :length]])
            if length < room:
                self._open[depth + length].arrive(words, costs[chosen])
            else:
                self._note_answer(costs[chosen][(words == self._answer).all(axis=1)])
                self._found.add(costs[chosen], words if self._merge else None)

    def _note_answer(self, costs: Floats) -> None:
        self._answer_cost = float(costs.min(initial=self._answer_cost))

    def _check_limits(self) -> None:
        if self._found.size > _OVERSHOOT * self._rules.max_rank:
            self._found.merge()
            if self._found.size > _OVERSHOOT * self._rules.max_rank:
                raise _LimitReachedError
            self.check_repeats()  # Merging must not hide a service that repeats itself for ever.
        # Where paths merge, the same words arrive at most once for each length of the last fragment.
        ways = LONGEST_WINDOW if self._merge else 1
        opened = sum(len(paths.costs) for paths in self._open)
        at_least = max(opened, (opened + sum(paths.waiting for paths in self._open)) / ways)
        if self._rules.query_budget is not None and at_least > self._rules.query_budget:
            raise _LimitReachedError
        if at_least > _MOST_OPEN_PATHS:
            raise WordbetError(
                f"A search holds over {_MOST_OPEN_PATHS:,} paths. Set a query budget, or lower the largest rank."
            )
