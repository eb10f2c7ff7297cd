"""A* by levels, which finds a window's rank without ever showing the answer.

The answer decides only after which level the search stops. Everything asked before that follows from earlier replies.
"""

import math
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.expansion import Expand, Expansion, added_to_runs, check_expansion
from wordbet.game.words.windows.frontier import FirstWords, OpenPaths, Sequences
from wordbet.game.words.windows.rules import (
    DEAREST_EDGE,
    LONGEST_WINDOW,
    TIE,
    WindowRank,
    WindowRules,
    censored,
    check_length,
    rank_from,
)

LEVEL_STEP = 0.5
# A level is cut short once the sequences found exceed this multiple of the largest rank.
_OVERSHOOT = 4
# Without a query budget, memory sets the limit.
_MOST_OPEN_PATHS = 20_000_000
# For `most_edges`.
_PATHS_WITHOUT_BUDGET = 1_000_000
_SPARE_EDGES = 100_000


@dataclass(frozen=True)
class Searchable:
    """A model after one context, as a search sees it."""

    expand: Expand
    vocabulary_size: int
    longest_fragment: int = 1
    largest_batch: int = 65_536


class _LimitReachedError(Exception):
    """A level was cut short, which censors the window."""


def most_edges(rules: WindowRules) -> int:
    """Return how many edges a search may receive, of any use or none. It is more than the other limits can need."""
    to_sequences = 2 * _OVERSHOOT * rules.max_rank
    to_paths = LONGEST_WINDOW * (rules.query_budget or _PATHS_WITHOUT_BUDGET)
    return to_sequences + to_paths + _SPARE_EDGES


def next_threshold(threshold: float, cheapest_onward: float) -> float:
    """Return the end of the next level that holds an edge."""
    level_start = max(threshold, cheapest_onward // LEVEL_STEP * LEVEL_STEP)
    return level_start + LEVEL_STEP


def search_rank(model: Searchable, answer: Ints, rules: WindowRules) -> WindowRank:
    """Find the answer's rank by asking the model for edges. Raise ExpansionError if its replies break the rules."""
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
        self._model = model
        self._answer = np.asarray(answer)
        self._rules = rules
        self._merge = model.longest_fragment > 1 and rules.count == "sequences"
        self._open = [OpenPaths(length, len(answer) - length, self._merge) for length in range(len(answer))]
        self._open[0].arrive(np.empty((1, 0), np.int32), np.zeros(1))
        self._open[0].admit()
        self._first_words = FirstWords(model.expand, model.vocabulary_size)
        self._found = Sequences()
        self._answer_cost = math.inf
        self._edges_left = most_edges(rules)

    def run(self) -> WindowRank:
        threshold = 0.0
        dearest_sequence = DEAREST_EDGE * len(self._answer)
        while (cheapest := self._cheapest_onward()) < dearest_sequence:
            threshold = next_threshold(threshold, cheapest)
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
        better = self._found.count_below(self._answer_cost - TIE)
        not_worse = self._found.count_below(self._answer_cost + TIE)
        return rank_from(better, not_worse, self._rules)

    def check_repeats(self) -> None:
        for paths in self._open:
            paths.check_repeats()

    def _cheapest_onward(self) -> float:
        return min(paths.cheapest_onward() for paths in self._open)

    def _expand(self, paths: OpenPaths, threshold: float) -> None:
        """Ask, batch by batch, for every edge that keeps one of these paths below the threshold."""
        paths.admit()
        self._check_limits()
        expand = self._first_words.expand if paths is self._open[0] else self._model.expand
        due = paths.due(threshold)
        while len(due):
            queries = paths.queries(due[: self._model.largest_batch], threshold)
            expansion = expand(queries)
            check_expansion(expansion, queries, self._model.vocabulary_size)
            answered, due = np.split(due, [len(expansion.counts)])
            expansion = paths.record(answered, queries, expansion)
            self._edges_left -= len(expansion.costs)
            self._follow(paths.words[answered], paths.costs[answered], expansion)
            self._check_limits()

    def _follow(self, paths: Ints, path_costs: Floats, expansion: Expansion) -> None:
        """Extend the paths by their edges, which gives longer paths and whole sequences."""
        counts = expansion.counts
        edges = expansion.words
        depth = paths.shape[1]
        costs = added_to_runs(counts, expansion.costs, path_costs)
        room = len(self._answer) - depth
        if room == self._model.longest_fragment == 1:
            # Nearly all edges come this way, and their sequences need not be spelled out.
            begins_answer = (paths == self._answer[:-1]).all(axis=1)
            for path in np.flatnonzero(begins_answer):
                own = slice(counts[:path].sum(), counts[: path + 1].sum())
                ends_answer = edges[own, 0] == self._answer[-1]
                self._note_answer(costs[own][ends_answer])
            self._found.add(costs, None)
            return
        prefixes = np.repeat(paths, counts, axis=0)
        lengths = (edges >= 0).sum(axis=1)
        for length in range(1, min(room, edges.shape[1]) + 1):
            chosen = lengths == length
            words = np.hstack([prefixes[chosen], edges[chosen, :length]])
            chosen_costs = costs[chosen]
            if length < room:
                self._open[depth + length].arrive(words, chosen_costs)
            else:
                is_answer = (words == self._answer).all(axis=1)
                self._note_answer(chosen_costs[is_answer])
                self._found.add(chosen_costs, words if self._merge else None)

    def _note_answer(self, costs: Floats) -> None:
        self._answer_cost = float(costs.min(initial=self._answer_cost))

    def _check_limits(self) -> None:
        if self._edges_left < 0:
            raise _LimitReachedError
        most_found = _OVERSHOOT * self._rules.max_rank
        if self._found.size > most_found:
            self._found.merge()
            if self._found.size > most_found:
                raise _LimitReachedError
            self.check_repeats()  # Merging must not hide a service that repeats itself for ever.
        # Where paths merge, the same words arrive at most once for each length of the last fragment.
        ways = LONGEST_WINDOW if self._merge else 1
        opened = sum(len(paths.costs) for paths in self._open)
        waiting = sum(paths.waiting for paths in self._open)
        at_least = max(opened, (opened + waiting) / ways)
        if self._rules.query_budget is not None and at_least > self._rules.query_budget:
            raise _LimitReachedError
        if at_least > _MOST_OPEN_PATHS:
            raise WordbetError(
                f"A search holds over {_MOST_OPEN_PATHS:,} paths. Set a query budget, or lower the largest rank."
            )
