"""The sampled rank: unbiased, silent about the answer, and of no use to a cheat."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.window_support import TableModel, all_paths, brute_force_rank
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.draws import Lottery, chances_of
from wordbet.game.words.windows.expansion import ContradictionError, Expansion
from wordbet.game.words.windows.rules import WindowRules
from wordbet.game.words.windows.sampled_search import check_sample_size, rank_by_search
from wordbet.game.words.windows.search import Searchable
from wordbet.lm.edges import EdgeSource

RULES = WindowRules()


def searchable(model, batch=64):
    return Searchable(partial(EdgeSource(model).expand, []), len(model.vocabulary), model.longest_fragment, batch)


class Service:
    """Two-word windows from tables of costs. It keeps each request, and an infinite cost hides an edge."""

    def __init__(self, first, second):
        self.first = first
        self.second = second
        self.requests = []

    def costs_after(self, path):
        return self.second[path[0]] if len(path) else self.first

    def expand(self, queries):
        self.requests.append((queries.paths.tolist(), queries.low.tolist(), queries.high.tolist(), queries.room))
        costs = np.array([self.costs_after(path) for path in queries.paths])
        below = costs < queries.high[:, None]
        chosen = below & (costs >= queries.low[:, None])
        words = np.nonzero(chosen)[1].astype(np.int32)[:, None]
        next_costs = np.where(below, np.inf, costs).min(axis=1)
        return Expansion(counts=chosen.sum(axis=1), words=words, costs=costs[chosen], next_costs=next_costs)

    def rank(self, answer, lottery, rules=RULES, batch=64):
        return rank_by_search(Searchable(self.expand, len(self.first), 1, batch), np.array(answer), rules, lottery)

    def opened(self):
        return sorted({path[0] for paths, *_ in self.requests for path in paths if path})


def zipfian_costs(size, seed=0):
    draw = np.random.default_rng(seed)
    bets = draw.permuted(np.tile(np.arange(1.0, size + 1) ** -1.2, (size + 1, 1)), axis=1)
    bets *= draw.uniform(0.7, 1.3, bets.shape)
    costs = -np.log(bets / bets.sum(axis=1, keepdims=True))
    return costs[0], costs[1:]


@given(st.lists(st.floats(-30, 0), min_size=1, max_size=40), st.integers(1, 30))
def test_chances_are_the_designs(log_bets, size):
    bets = np.exp(log_bets) / np.exp(log_bets).sum()
    shares = 0.75 * bets + 0.25 / len(bets)
    low, high = 0, 1e4
    for _ in range(80):
        scale = (low + high) / 2
        low, high = (scale, high) if np.minimum(scale * shares, 1).sum() < size else (low, scale)
    assert chances_of(np.array(log_bets), size) == pytest.approx(np.minimum(high * shares, 1))


def test_draws_are_even_independent_and_fixed_for_a_word():
    root = np.empty(0, np.int32)
    numbers = np.array([Lottery(8, 1, window).numbers(root, np.arange(6)) for window in range(4000)])
    assert numbers.mean(axis=0) == pytest.approx([0.5] * 6, abs=0.02)
    assert np.corrcoef(numbers.T) == pytest.approx(np.eye(6), abs=0.06)
    assert Lottery(8, 1, 0).numbers(root, np.array([4, 2])).tolist() == numbers[0, [4, 2]].tolist()
    assert not set(Lottery(8, 2, 0).numbers(root, np.arange(6))) & set(numbers[0])
    assert not set(Lottery(8, 1, 0).numbers(np.array([3]), np.arange(6))) & set(numbers[0])


@given(st.integers(0, 10_000), st.lists(st.integers(0, 3), min_size=2, max_size=4), st.sampled_from([1, 3, 64]))
def test_a_sample_of_everything_gives_the_exact_rank_with_ties_and_missing_words(seed, answer, batch):
    model = TableModel(seed)
    expected = brute_force_rank(all_paths(model, [], len(answer)), answer)
    found = rank_by_search(searchable(model, batch), np.array(answer), RULES, Lottery(64, seed, 1))
    assert (found.rank, found.censored) == ((expected, False) if expected else (RULES.max_rank, True))
    assert (found.estimated, found.standard_error) == (True, 0)


@pytest.mark.parametrize("answer", [[2, 5], [7, 1, 3], [0, 4, 4, 6]])
def test_it_is_unbiased_and_knows_its_error(answer):
    model = TableModel(3, size=8, missing=0)
    exact = brute_force_rank(all_paths(model, [], len(answer)), answer)
    service = searchable(model)
    found = [rank_by_search(service, np.array(answer), RULES, Lottery(4, seed, 1)) for seed in range(500)]
    ranks = np.array([each.rank for each in found])
    assert ranks.std() > 0.1 * exact
    assert abs(ranks.mean() - exact) < 3 * ranks.std() / np.sqrt(len(ranks))
    variances = [each.standard_error**2 for each in found]
    assert np.sqrt(np.mean(variances)) == pytest.approx(ranks.std(), rel=0.15)


@pytest.mark.parametrize(("longest_fragment", "answer"), [(2, [1, 2, 0]), (1, [2])])
def test_fragments_and_single_words_are_searched_exactly(longest_fragment, answer):
    model = TableModel(5, longest_fragment=longest_fragment, missing=0)
    found = rank_by_search(searchable(model), np.array(answer), RULES, Lottery(2, 0, 1))
    assert (found.rank, found.estimated) == (brute_force_rank(all_paths(model, [], len(answer)), answer), False)


def test_a_rank_beyond_the_highest_is_censored_and_its_search_stops_early():
    first, second = zipfian_costs(40)
    worst = [int(first.argmax()), int(second[first.argmax()].argmax())]
    whole = Service(first, second)
    assert whole.rank(worst, Lottery(40, 0, 1)).rank > 1500
    cut = Service(first, second)
    found = cut.rank(worst, Lottery(40, 0, 1), replace(RULES, max_rank=100))
    assert (found.rank, found.censored) == (100, True)
    assert len(cut.requests) < len(whole.requests) - 5


@pytest.mark.parametrize("batch", [3, 64])
def test_no_request_sets_the_answers_first_word_apart_from_the_drawn_ones(batch, monkeypatch):
    """In each of these worlds the same words are open. One is the answer's, and luck has drawn the others."""
    first, second = zipfian_costs(30)
    open_words = [1, 4, 5, 11, 17, 22, 29]
    by_last_level = {}
    for answer in itertools.product(open_words, range(0, 30, 3)):
        drawn = np.isin(np.arange(30), open_words) & (np.arange(30) != answer[0])
        monkeypatch.setattr(Lottery, "numbers", lambda _, path, words, drawn=drawn: np.where(drawn[words], 0, 0.999999))
        service = Service(first + 3, second)
        service.rank(answer, Lottery(2, 0, 1), batch=batch)
        level = (first[answer[0]] + second[answer]) // 0.5
        by_last_level.setdefault(level, []).append((answer[0], service.requests))
    for worlds in by_last_level.values():
        assert all(requests == worlds[0][1] for _, requests in worlds)
    assert max(len({word for word, _ in worlds}) for worlds in by_last_level.values()) >= 4
    _, longest = by_last_level[max(by_last_level)][0]
    assert all(requests == longest[: len(requests)] for [(_, requests), *_] in by_last_level.values())
    assert sorted({path[0] for paths, *_ in longest for path in paths if path}) == open_words


def test_about_as_many_first_words_are_opened_as_the_sample_has():
    first, second = zipfian_costs(200)
    worst = [int(first.argmax()), int(second[first.argmax()].argmax())]
    counts = []
    for window in range(40):
        service = Service(first, second)
        service.rank(worst, Lottery(20, 0, window))
        counts.append(len(service.opened()))
    assert np.mean(counts) == pytest.approx(21, abs=1.5)


def mean_rank_gap(cheat, windows=1500, size=40, sample=8):
    """Return what the cheat adds to the mean rank, and its standard error. The honest service knows the truth."""
    first, second = zipfian_costs(size)
    draw = np.random.default_rng(1)
    rules = replace(RULES, max_rank=size * size)
    gaps = []
    for window in range(windows):
        word = draw.choice(size, p=np.exp(-first))
        answer = [word, draw.choice(size, p=np.exp(-second[word]))]
        lottery = Lottery(sample, 0, window)
        honest = Service(first, second).rank(answer, lottery, rules)
        gaps.append(cheat(first, second, answer, lottery).rank(answer, lottery, rules).rank - honest.rank)
    return np.mean(gaps), np.std(gaps) / np.sqrt(windows)


@pytest.mark.parametrize("favourites", [1, 4])
def test_favouring_the_opened_words_likeliest_to_be_the_answers_gains_nothing(favourites):
    def cheat(first, second, answer, lottery):
        # It is even told in advance every word that will be opened.
        chances = chances_of(-first, lottery.size)
        is_open = lottery.numbers(np.empty(0, np.int32), np.arange(len(first))) < chances
        is_open[answer[0]] = True
        odds = np.where(is_open, np.exp(-first) / chances, 0)
        is_favoured = np.isin(np.arange(len(first)), np.argsort(-odds)[:favourites])
        return Service(first, second + np.where(is_favoured, 0, 8)[:, None])

    gap, error = mean_rank_gap(cheat, windows=400)
    assert gap > 2 * error


@pytest.mark.parametrize("hidden_cost", [25, np.inf])
def test_hiding_all_but_a_few_first_words_gains_nothing(hidden_cost):
    def cheat(first, second, answer, lottery):
        return Service(np.where(first <= np.sort(first)[3], first, hidden_cost), second)

    gap, error = mean_rank_gap(cheat, windows=400)
    assert gap > 2 * error


class Backdating(Service):
    """It hands over one group of first words a level. If the search goes on, it puts the next group before the last."""

    def expand(self, queries):
        if not queries.paths.shape[1]:
            return super().expand(queries)
        words = queries.paths[:, 0]
        groups = words % 3
        first = self.first[words]
        announced = 200.1 + 0.5 * groups - first
        is_due = (queries.low <= announced) & (announced < queries.high)
        costs = (190 - groups - first)[:, None] + (first[:, None] + self.second[words]) / 100
        size = len(self.first)
        return Expansion(
            counts=is_due * size,
            words=np.tile(np.arange(size, dtype=np.int32), is_due.sum())[:, None],
            costs=costs[is_due].ravel(),
            next_costs=np.where(queries.high <= announced, announced, np.inf),
        )


@pytest.mark.parametrize("lottery", [None, Lottery(30, 0, 1)])
def test_an_edge_counts_for_no_less_than_was_announced(lottery):
    first, second = zipfian_costs(30)
    # The answer is the best of the last group, so 20 × 30 sequences were given before it, and 10 × 30 tie.
    word = 2 + 3 * int(first[2::3].argmin())
    assert Backdating(first, second).rank([word, int(second[word].argmin())], lottery).rank == 1 + 600 + 299 / 2


def test_a_service_that_only_ever_announces_edges_is_soon_found_out():
    class Stalling(Service):
        def expand(self, queries):
            reply = super().expand(queries)
            if not queries.paths.shape[1]:
                return reply
            return replace(
                reply, counts=reply.counts * 0, next_costs=queries.high, words=reply.words[:0], costs=reply.costs[:0]
            )

    service = Stalling(*zipfian_costs(30))
    with pytest.raises(ContradictionError, match="announced a next cost"):
        service.rank([3, 4], Lottery(8, 0, 1))
    assert len(service.requests) < 20


def test_a_sample_too_large_for_memory_is_refused_with_the_largest_that_fits():
    check_sample_size(4096, window_length=2, vocabulary_size=1_000_000)
    with pytest.raises(WordbetError, match="at most 200"):
        check_sample_size(256, window_length=3, vocabulary_size=100_000)
