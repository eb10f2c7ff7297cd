import itertools
import json
import random
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import invented_corpus, vocabulary_of
from tests.window_support import TableModel, all_paths, brute_force_rank
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.expansion import Expansion
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.game.words.windows.search import Searchable, search_rank
from wordbet.game.words.windows.sequences import cheapest_rows, row_keys
from wordbet.lm.adapters.loader import open_model
from wordbet.lm.edges import EdgeSource
from wordbet.lm.kinds import train
from wordbet.lm.windows import Ranker, rank_windows
from wordbet.text.vocabulary import read_vocabulary

COUNTS = st.sampled_from(["sequences", "paths"])


def test_counting_and_searching_reproduce_the_vectors(shared):
    folder = shared / "vectors/windows"
    vocabulary = read_vocabulary(folder / "vocabulary.txt")
    ranker = Ranker(open_model(str(folder / "model.arpa.gz"), vocabulary), WindowRules())
    windows = [json.loads(line) for line in (folder / "windows.jsonl").read_text().splitlines()]
    contexts, answers = [w["context"] for w in windows], [vocabulary.encode(w["answer"]) for w in windows]
    counted = list(rank_windows(ranker.count, contexts, answers, 2))
    assert counted == list(rank_windows(ranker.search, contexts, answers, 1))
    for window, found in zip(windows, counted, strict=True):
        assert window["rank_low"] <= found.rank <= window["rank_high"]


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 3), COUNTS)
def test_every_way_agrees_with_brute_force(seed, length, longest_fragment, count):
    model, draw = TableModel(seed, 3 if length > 3 else 4, longest_fragment), random.Random(seed)
    paths, ranker = all_paths(model, ["x"], length), Ranker(model, WindowRules(count=count))
    for _ in range(3):
        answer = np.array(draw.choices(range(len(model.vocabulary)), k=length))
        rank = brute_force_rank(paths, answer.tolist(), count)
        expected = WindowRank(7e6, True) if rank is None else WindowRank(rank, False)
        assert ranker.count(["x"], answer) == ranker.search(["x"], answer) == expected
        assert ranker.estimate(["x"], answer, 100).rank == expected.rank  # Every prefix is drawn.


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("kneser-ney", {"order": 1}),
        ("kneser-ney", {"order": 4}),
        ("katz", {"order": 3}),
        ("multigram", {"fragments": 20}),
        ("multigram", {"order": 3, "fragment_length": 3, "fragments": 60}),
    ],
)
@pytest.mark.parametrize("count", ["sequences", "paths"])
def test_presorted_models_agree_with_brute_force(kind, options, count):
    text = invented_corpus(60, 12)
    model = train(kind, text, vocabulary_of(text, 9), **options)
    ranker, draw = Ranker(model, WindowRules(count=count)), random.Random(0)
    for context, length in itertools.product([[], ["w1", "w0"], ["w0", "nowhere"]], [1, 2, 3]):
        paths = all_paths(model, context, length)
        for answer, _ in draw.sample(paths, 8):
            expected = WindowRank(brute_force_rank(paths, answer, count), False)
            assert ranker.count(context, np.array(answer)) == ranker.search(context, np.array(answer)) == expected


def test_a_rank_at_the_limit_stands_and_one_above_it_is_censored():
    text = invented_corpus()
    model = train("kneser-ney", text, vocabulary_of(text))
    answer = np.array([20, 30])
    rank = Ranker(model, WindowRules()).count([], answer).rank
    for limit, expected in [(np.ceil(rank), WindowRank(rank, False)), (int(rank) - 1, WindowRank(int(rank) - 1, True))]:
        ranker = Ranker(model, WindowRules(max_rank=int(limit)))
        assert ranker.count([], answer) == ranker.search([], answer) == expected


def recorded_search(model, answer, rules=None, largest_batch=3):
    source, asked = EdgeSource(model), []

    def expand(queries):
        asked.append((queries.paths.tolist(), queries.low.tolist(), queries.high.tolist(), queries.room))
        return source.expand([], queries)

    searchable = Searchable(expand, len(model.vocabulary), model.longest_fragment, largest_batch)
    return search_rank(searchable, np.array(answer), rules or WindowRules()), asked


@given(st.integers(0, 10**6), st.integers(1, 2), st.sampled_from([5, 1000]), st.sampled_from([None, 9]))
def test_the_requests_for_one_answer_begin_those_for_another(seed, longest_fragment, max_rank, budget):
    model, rules = TableModel(seed, 3, longest_fragment), WindowRules(max_rank, budget)
    runs = [recorded_search(model, answer, rules)[1] for answer in list(itertools.product(range(3), repeat=3))[::3]]
    longest = max(runs, key=len)
    assert all(run == longest[: len(run)] for run in runs)


def test_the_query_budget_counts_distinct_paths():
    model, answer = TableModel(1, 5, missing=0), [3, 2, 1]
    free, asked = recorded_search(model, answer)
    needed = len({tuple(path) for paths, *_ in asked for path in paths})
    assert recorded_search(model, answer, WindowRules(query_budget=needed))[0] == free
    short, asked = recorded_search(model, answer, WindowRules(query_budget=needed - 1))
    assert short.censored
    assert not free.censored
    assert len({tuple(path) for paths, *_ in asked for path in paths}) < needed


def uniform_edges(size, asked, queries):
    """One path at a time, as a service may answer."""
    asked.append(queries)
    cost = np.log(size)
    words = np.arange(size if queries.low[0] <= cost < queries.high[0] else 0, dtype=np.int32)
    next_cost = cost if cost >= queries.high[0] else np.inf
    return Expansion(np.array([len(words)]), np.array([next_cost]), words[:, None], np.full(len(words), cost))


def test_a_level_stops_at_four_times_the_largest_rank():
    asked = []
    model = Searchable(partial(uniform_edges, 100, asked), 100)
    assert search_rank(model, np.array([0, 0]), WindowRules(max_rank=200)) == WindowRank(200, True)
    assert sum(queries.low[0] <= np.log(100) < queries.high[0] and queries.room == 1 for queries in asked) == 9


@pytest.mark.parametrize("max_rank", [10, 20_000])
def test_edges_too_long_for_the_window_count_against_the_stated_limit(max_rank):
    replies = []

    def overrun_without_end(queries):
        fragments = np.stack([np.arange(2000), np.full(2000, len(replies))], axis=1).astype(np.int32)
        replies.append(fragments)
        assert len(replies) < 1000
        return Expansion(np.array([2000]), queries.high[:1], fragments, np.full(2000, queries.low[0]))

    model = Searchable(overrun_without_end, 2000, longest_fragment=2)
    assert search_rank(model, np.array([0]), WindowRules(max_rank, query_budget=100)) == WindowRank(max_rank, True)
    assert len(replies) == (8 * max_rank + 5 * 100 + 100_000) // 2000 + 1


def test_an_answer_that_is_never_offered_is_censored_however_little_is_offered():
    model = Searchable(partial(uniform_edges, 2, []), 100)
    assert search_rank(model, np.array([0, 1]), WindowRules()) == WindowRank(2.5, False)
    assert search_rank(model, np.array([0, 7]), WindowRules()) == WindowRank(7e6, True)


@pytest.mark.parametrize("length", [0, 6])
def test_a_window_has_one_to_five_words(length):
    ranker = Ranker(TableModel(0), WindowRules())
    for way in (ranker.count, ranker.search, partial(ranker.estimate, size=8)):
        with pytest.raises(WordbetError, match="1 to 5 words"):
            way([], np.zeros(length, int))


def test_rows_too_wide_for_one_integer_stay_distinct():
    rows = np.array([[0] * 5, [2**31 - 2] * 5, [4, 0, 0, 0, 0], [0] * 5, [-1, 0, 0, 0, 0]])
    assert len(set(row_keys(rows.T).tolist())) == 4
    assert cheapest_rows(rows, np.array([2.0, 1, 1, 0, 1])).tolist() == [1, 2, 3, 4]
