"""What the answer's words cost in the draws, and which systems that marks."""

import math
from functools import partial

import numpy as np
import pytest

from benchmarks.steering_model import Steering
from tests.game.words.windows.test_sampled_search import RULES, Service, zipfian_costs
from tests.support import corpus_of, invented_text, vocabulary_of
from wordbet.game.words.windows.draws import Lottery
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.game.words.windows.steering import drawn_word_cost, may_have_steered
from wordbet.lm.kinds import train
from wordbet.lm.windows import Ranker
from wordbet.studies.sliding import sliding_windows


def windows_costing(*costs):
    return [WindowRank(5, False, 1, word_costs=tuple(np.atleast_1d(each))) for each in costs]


@pytest.mark.parametrize("rules", [RULES, WindowRules(max_rank=1)], ids=["ranked", "censored"])
@pytest.mark.parametrize("shift", [0, 400])
def test_the_first_words_cost_is_from_normalised_bets(rules, shift):
    first = -np.log([0.1, 0.05, 0.2, 0.05]) + shift
    found = Service(first, np.ones((4, 4))).rank([0, 1], Lottery(2, 0, 1), rules)
    assert found.word_costs == pytest.approx([math.log(4)], abs=1e-4)
    assert found.censored == (rules.max_rank == 1)


def test_a_sample_of_everything_gives_each_words_own_cost():
    first, second = zipfian_costs(6)
    answer = [int(first.argmin()), int(second[first.argmin()].argsort()[1]), 0]
    found = Service(first, second).rank(answer, Lottery(36, 0, 1))
    assert found.word_costs == pytest.approx([first[answer[0]], second[answer[0], answer[1]]], abs=1e-4)


@pytest.mark.parametrize(("cost", "answer"), [(700, [3, 0]), (np.inf, [3, 0]), (np.inf, [3, 0, 0, 0])])
def test_a_word_with_no_bet_or_next_to_none_costs_ln_3v(cost, answer):
    first, second = zipfian_costs(10)
    first[3] = cost
    found = Service(first, second).rank(answer, Lottery(4, 0, 1))
    assert found.word_costs == pytest.approx([math.log(30)], abs=1e-4)


def test_a_service_that_offers_no_word_at_all_is_censored():
    found = Service(np.full(10, np.inf), np.ones((10, 10))).rank([1, 2, 3], Lottery(4, 0, 1))
    assert (found.censored, found.word_costs) == (True, pytest.approx([math.log(30)], abs=1e-4))


def test_a_cost_is_never_negative():
    first, second = zipfian_costs(10)
    first[3] = 300
    second[np.arange(10) != 3] += 300
    assert Service(first, second).rank([3, 0, 0], Lottery(4, 0, 1)).word_costs[1] == 0


@pytest.mark.parametrize(
    ("ln_pp_sh", "items", "is_marked"), [(5.7, math.inf, False), (5.69, math.inf, True), (5.69, 400, False)]
)
def test_the_limit_is_one_nat_and_three_standard_errors(ln_pp_sh, items, is_marked):
    # The mean is 7, with a standard error of 0.1. As many items would make that 0.14.
    found = windows_costing(*[5, 9] * 200)
    assert may_have_steered(found, math.exp(ln_pp_sh), items) == is_marked


def test_each_depth_is_judged_apart():
    found = windows_costing(*[(1, 8, 1)] * 20, 1)
    assert drawn_word_cost(found) == 8
    assert may_have_steered(found, math.exp(6))


@pytest.mark.parametrize("pp_sh", [None, math.inf])
def test_without_a_finite_pp_sh_only_windows_with_costs_are_marked(pp_sh):
    without_costs = [WindowRank(5, False), WindowRank(5, False, 1), WindowRank(100, True)]
    assert (may_have_steered(without_costs, pp_sh), drawn_word_cost(without_costs)) == (False, None)
    assert may_have_steered(without_costs + windows_costing(1), pp_sh)


@pytest.mark.parametrize(("windows", "items"), [(1, 1000), (2, 1000), (3, 1000), (10, 1000), (300, 10)])
def test_chance_hardly_ever_marks_an_honest_model_however_few_the_windows_or_items(windows, items):
    costs = partial(np.random.default_rng(0).gamma, 3, 1.8)
    marks = [may_have_steered(windows_costing(*costs(windows)), np.exp(costs(items).mean()), items) for _ in range(400)]
    assert sum(marks) <= 1


@pytest.mark.parametrize(
    ("steered", "is_marked"),
    [(None, False), ({"depth": 0}, True), ({"depth": 1}, True), ({"depth": 1, "told_by": 0}, True)],
)
def test_steering_shows_at_any_depth_even_if_each_contexts_own_bets_are_honest(steered, is_marked):
    text = corpus_of(invented_text(words=300))
    honest = train("kneser-ney", text, vocabulary_of(text), order=2)
    size = len(honest.vocabulary)
    model = Steering(honest, np.arange(size * 3 // 4, size - 1), 30, **steered) if steered else honest
    windows = sliding_windows(corpus_of(invented_text(100, words=300, seed=5)), 3, 80)
    ranker = Ranker(model, RULES)
    found = []
    log_bets = []
    for number, (context, words) in enumerate(zip(windows.contexts, windows.answers, strict=True)):
        answer = honest.vocabulary.encode(words)
        found.append(ranker.search(context, answer, Lottery(48, 0, number)))
        log_bets.append(np.log(honest.distribution(context)[answer[0]]))
    assert may_have_steered(found, np.exp(-np.mean(log_bets))) == is_marked
