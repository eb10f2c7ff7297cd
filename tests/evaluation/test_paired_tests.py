import numpy as np
import pytest
from scipy import stats

from tests.game.test_statistics import skewed_log_bets
from wordbet.evaluation.paired_tests import Losses, holm, paired_p_values, pairwise_p_values
from wordbet.evaluation.student import two_sided_p_values


def test_the_paired_test_rejects_equal_systems_5_times_in_100():
    random = np.random.default_rng(0)
    pairs = (skewed_log_bets(random, 500) - random.gamma(1, 0.5, (2, 500)) for _ in range(2000))
    assert 0.035 <= np.mean([paired_p_values(pair)[0, 1] < 0.05 for pair in pairs]) <= 0.065


def test_p_values_are_scipys_even_for_nearly_equal_systems():
    random = np.random.default_rng(2)
    values = skewed_log_bets(random, 300) + random.normal(size=(4, 300)) * [[1], [1e-9], [0], [0]]
    p_values = paired_p_values(values)
    for first, second in [(0, 1), (1, 2)]:
        assert p_values[first, second] == pytest.approx(stats.ttest_rel(values[first], values[second]).pvalue, rel=1e-3)
    assert p_values[2, 3] == 1


def test_p_values_are_scipys_in_groups_within_groups_of_nearly_equal_systems():
    random = np.random.default_rng(4)
    gaps = [[1], [1e-3], [1e-3], [1e-10], [1e-10], [1e-10]]
    groups = [random.normal(size=50) + random.normal(size=(6, 50)) * gaps for _ in range(2)]
    values = np.concatenate(groups)
    firsts, seconds = np.triu_indices(len(values), 1)
    expected = stats.ttest_rel(values[firsts], values[seconds], axis=1).pvalue
    assert paired_p_values(values)[firsts, seconds] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("degrees", [1, 2, 9, 100, 100_000])
def test_students_tails_are_scipys(degrees):
    statistics = np.array([0, 1e-3, 1, 2.999, 3.001, 8, 30, 1e6, np.inf])
    expected = 2 * stats.t.sf(statistics, degrees)
    assert two_sided_p_values(statistics, degrees) == pytest.approx(expected, rel=1e-7, abs=1e-300)


def test_holms_correction_on_paper():
    raw = np.array([[1, 0.01, 0.04], [0.01, 1, 0.03], [0.04, 0.03, 1]])
    assert holm(raw) == pytest.approx(np.array([[1, 0.03, 0.06], [0.03, 1, 0.06], [0.06, 0.06, 1]]))


def test_only_pairs_with_a_rank_only_system_or_a_zero_bet_fall_back_on_ranks():
    bets, ranks = np.random.default_rng(3).normal(size=(2, 4, 50))
    bets[2], bets[3, 0] = np.nan, -np.inf
    p_values = pairwise_p_values(list(map(Losses, -bets, ranks)))
    assert p_values[0, 1] == pytest.approx(stats.ttest_rel(bets[0], bets[1]).pvalue)
    assert p_values[0, 2:] == pytest.approx([stats.ttest_rel(ranks[0], ranks[other]).pvalue for other in (2, 3)])
