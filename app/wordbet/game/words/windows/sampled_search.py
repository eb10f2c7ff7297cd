"""An unbiased estimate of a window's rank that never shows the answer, from a fixed number of paths of each length.

The answer's own path is opened among the drawn ones, in order of word ids, and is asked about exactly as they are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.draws import Lottery, chances_of, dearest_word_cost
from wordbet.game.words.windows.expansion import (
    BROKEN_PROMISE,
    ContradictionError,
    Expansion,
    ExpansionError,
    Queries,
    as_announced,
    check_expansion,
)
from wordbet.game.words.windows.rules import DEAREST_EDGE, TIE, WindowRank, WindowRules, check_length
from wordbet.game.words.windows.search import Searchable, most_edges, next_threshold, search_rank
from wordbet.game.words.windows.sequences import has_repeats

# For three words or more, all edges of the drawn paths are in memory at once.
_MOST_CANDIDATES = 20_000_000


@dataclass(frozen=True)
class _Kept:
    """The opened paths of one length, in order of their word ids."""

    words: Ints  # one row a path
    costs: Floats
    parents: Ints  # positions among the paths one word shorter
    # The chance of a path's whole chain of draws. It steers the next draw, so it takes no notice of the answer.
    chain_chances: Floats
    # These three do, and go only into the count.
    is_answers: Bools
    chances: Floats  # of its last draw; 1 on the answer's path
    weights: Floats
    # Of the answer's path, with the bets on all paths of this length normalised. Infinite if it was not offered.
    answer_cost: float


def check_sample_size(size: int, *, window_length: int, vocabulary_size: int) -> None:
    if window_length > 2 and size * vocabulary_size > _MOST_CANDIDATES:
        raise WordbetError(
            f"For windows of three words or more, a vocabulary of {vocabulary_size:,} words allows a sample of "
            f"at most {_MOST_CANDIDATES // vocabulary_size:,}."
        )


def rank_by_search(model: Searchable, answer: Ints, rules: WindowRules, lottery: Lottery | None) -> WindowRank:
    """Estimate the rank if there is a lottery. A model of fragments, or one word, is searched exactly all the same."""
    if lottery is None or model.longest_fragment > 1 or len(answer) == 1:
        return search_rank(model, answer, rules)
    return _sampled_rank(model, np.asarray(answer), rules, lottery)


def _sampled_rank(model: Searchable, answer: Ints, rules: WindowRules, lottery: Lottery) -> WindowRank:
    check_length(len(answer))
    check_sample_size(lottery.size, window_length=len(answer), vocabulary_size=model.vocabulary_size)
    layers = [_root()]
    for _ in answer[1:]:
        layers.append(_draw_children(model, layers[-1], answer, lottery))
    word_costs = _word_costs(layers, model.vocabulary_size)
    rivals = _LastWords(model, layers[-1], answer[-1], rules).count_rivals()
    if rivals is not None:
        totals = layers[-1].weights * rivals
        rank = 1 + float(totals.sum())
        if rank <= rules.max_rank:
            error = _standard_error(totals, layers)
            return WindowRank(rank, censored=False, standard_error=error, word_costs=word_costs)
    return WindowRank(float(rules.max_rank), censored=True, standard_error=0.0, word_costs=word_costs)


def _root() -> _Kept:
    return _Kept(
        words=np.empty((1, 0), np.int32),
        costs=np.zeros(1),
        parents=np.zeros(1, np.int64),
        chain_chances=np.ones(1),
        is_answers=np.ones(1, bool),
        chances=np.ones(1),
        weights=np.ones(1),
        answer_cost=0.0,
    )


def _draw_children(model: Searchable, kept: _Kept, answer: Ints, lottery: Lottery) -> _Kept:
    """Ask for every edge of the kept paths, and keep a sample of the longer paths, with the answer's."""
    depth = kept.words.shape[1]
    counts, words, edge_costs = _all_edges(model, kept.words, room=len(answer) - depth)
    parents = np.repeat(np.arange(len(counts)), counts)
    costs = kept.costs[parents] + edge_costs
    # A path that was unlikely to be drawn stands for many others, and so do its children.
    log_sizes = -costs - np.log(kept.chain_chances)[parents]
    chances = chances_of(log_sizes, lottery.size)
    numbers = np.empty(len(words))
    offsets = offsets_of(counts)
    for path, start, stop in zip(kept.words, offsets, offsets[1:], strict=False):
        numbers[start:stop] = lottery.numbers(path, words[start:stop])
    is_answers = kept.is_answers[parents] & (words == answer[depth])
    chosen = np.flatnonzero((numbers < chances) | is_answers)
    chosen = chosen[np.lexsort((words[chosen], parents[chosen]))]
    parents = parents[chosen]
    true_chances = np.where(is_answers[chosen], 1, chances[chosen])
    return _Kept(
        words=np.column_stack([kept.words[parents], words[chosen]]),
        costs=costs[chosen],
        parents=parents,
        chain_chances=kept.chain_chances[parents] * chances[chosen],
        is_answers=is_answers[chosen],
        chances=true_chances,
        weights=kept.weights[parents] / true_chances,
        answer_cost=_normalised_cost(costs[is_answers], log_sizes),
    )


def _normalised_cost(offered: Floats, log_sizes: Floats) -> float:
    """Return a path's cost against all that it was drawn among. `offered` holds its cost, or nothing.

    Normalising after its own parent alone would miss a service that makes all children of the likely parents dear.
    """
    if not len(offered):
        return math.inf
    largest = log_sizes.max()
    log_total = largest + math.log(np.exp(log_sizes - largest).sum())
    return float(offered[0] + log_total)


def _word_costs(layers: list[_Kept], vocabulary_size: int) -> tuple[float, ...]:
    """Return what each drawn word of the answer added to its cost, up to the first that was not offered.

    They are bounded, or a few extreme ones could widen the standard error of their mean until it hides anything.
    """
    dearest = dearest_word_cost(vocabulary_size)
    added = [kept.answer_cost - shorter.answer_cost for shorter, kept in pairwise(layers) if shorter.is_answers.any()]
    return tuple(np.clip(added, 0, dearest).round(4).tolist())


def _all_edges(model: Searchable, paths: Ints, room: int) -> tuple[Ints, Ints, Floats]:
    """Return each path's number of edges, then all their words and costs, end to end."""
    queries = Queries(paths, low=np.zeros(len(paths)), high=np.full(len(paths), DEAREST_EDGE), room=room)
    counts = [np.empty(0, np.int64)]
    words = [np.empty(0, np.int32)]
    costs = [np.empty(0)]
    for answered, reply in _replies(model, queries):
        if has_repeats(np.arange(len(answered)), reply.counts, reply.words):
            raise ExpansionError("it gave an edge twice for one path")
        counts.append(reply.counts)
        words.append(reply.words[:, 0])
        costs.append(reply.costs)
    return np.concatenate(counts), np.concatenate(words), np.concatenate(costs)


def _replies(model: Searchable, queries: Queries) -> Iterator[tuple[Ints, Expansion]]:
    """Ask batch by batch. Yield each checked reply, after the positions of the queries that it answers."""
    start = 0
    while start < len(queries):
        batch = queries.part(slice(start, start + model.largest_batch))
        reply = model.expand(batch)
        check_expansion(reply, batch, model.vocabulary_size)
        stop = start + len(reply.counts)
        yield np.arange(start, stop), reply
        start = stop


class _LastWords:
    """The search by levels for the window's last word, after the kept paths alone.

    A service that repeats an edge only adds to its own rivals, so nothing checks that. A transformer that has been
    restarted in the middle of a window may do so, through rounding.
    """

    def __init__(self, model: Searchable, kept: _Kept, last_word: int, rules: WindowRules) -> None:
        self._model = model
        self._kept = kept
        self._last_word = last_word
        self._rules = rules
        self._asked_to = np.zeros(len(kept.costs))
        self._next_costs = np.zeros(len(kept.costs))
        self._edges_left = most_edges(rules)
        # Such a transformer may also round an announced edge out of its interval, but hardly often.
        self._excuses_left = 1 + len(kept.costs)
        self._answer_cost = math.inf
        # For each path, its sequences so far but the answer.
        self._found = np.zeros(len(kept.costs))
        # Those of the last three levels, which alone can be as dear as the answer: their paths, and their costs.
        self._recent: list[list[tuple[Ints, Floats]]] = []

    def count_rivals(self) -> Floats | None:
        """Return how many sequences after each path beat the answer, a tie counting half; None if it is censored."""
        threshold = 0.0
        dearest_sequence = DEAREST_EDGE * (self._kept.words.shape[1] + 1)
        while (cheapest := self._cheapest_onward()) < dearest_sequence:
            threshold = next_threshold(threshold, cheapest)
            self._search_level(threshold)
            if self._edges_left < 0:
                return None
            if self._answer_cost + TIE < threshold:
                break
            if self._kept.weights @ self._rivals_of(threshold - TIE) >= self._rules.max_rank:
                return None
        return None if self._answer_cost == math.inf else self._rivals_of(self._answer_cost)

    def _cheapest_onward(self) -> float:
        return float((self._kept.costs + self._next_costs).min(initial=np.inf))

    def _search_level(self, threshold: float) -> None:
        kept = self._kept
        highs = threshold - kept.costs
        due = np.flatnonzero(self._next_costs < highs)
        queries = Queries(kept.words[due], low=self._asked_to[due], high=highs[due], room=1)
        self._recent = [*self._recent[-2:], []]
        for answered, reply in _replies(self._model, queries):
            paths = due[answered]
            self._excuses_left -= int(((self._asked_to[paths] > 0) & (reply.counts == 0)).sum())
            if self._excuses_left < 0:
                raise ContradictionError(BROKEN_PROMISE)
            reply = as_announced(reply, self._next_costs[paths])
            self._asked_to[paths] = highs[paths]
            self._next_costs[paths] = reply.next_costs
            self._edges_left -= len(reply.costs)
            if self._edges_left < 0:
                return
            self._add_sequences(np.repeat(paths, reply.counts), reply)

    def _add_sequences(self, owners: Ints, reply: Expansion) -> None:
        costs = self._kept.costs[owners] + reply.costs
        is_answer = self._kept.is_answers[owners] & (reply.words[:, 0] == self._last_word)
        self._answer_cost = float(costs[is_answer].min(initial=self._answer_cost))
        rival_owners = owners[~is_answer]
        self._found += np.bincount(rival_owners, minlength=len(self._found))
        self._recent[-1].append((rival_owners, costs[~is_answer]))

    def _rivals_of(self, cost: float) -> Floats:
        """Count, for each path, the sequences that are cheaper than one of the last levels, and half of its ties."""
        rivals = self._found.copy()
        for level in self._recent:
            for owners, costs in level:
                for limit in (cost - TIE, cost + TIE):
                    rivals -= np.bincount(owners[costs >= limit], minlength=len(rivals)) / 2
        return rivals


def _standard_error(totals: Floats, layers: list[_Kept]) -> float:
    """Horvitz and Thompson's, for independent draws in stages. `totals` are the last paths' weighted counts."""
    variance = 0.0
    for kept, shorter in zip(layers[:0:-1], layers[-2::-1], strict=True):
        variance += float(((1 - kept.chances) * totals**2 / shorter.weights[kept.parents]).sum())
        totals = np.bincount(kept.parents, totals, len(shorter.costs)).astype(float)
    return math.sqrt(variance)
