import numpy as np
import pytest
from scipy import stats

from wordbet.game.statistics import mean_interval, percentile_interval, resampled_means


def skewed_log_bets(random, size):
    """Mean -4.8, and about as spread and skewed as a trigram's."""
    return -random.gamma(2.4, 2, size)


def test_intervals_cover_the_true_value_95_times_in_100():
    random = np.random.default_rng(0)
    intervals = [mean_interval(skewed_log_bets(random, 500)) for _ in range(1000)]
    assert 0.93 <= np.mean([low <= -4.8 <= high for low, high in intervals]) <= 0.97


def test_an_interval_is_close_to_scipys_and_the_same_every_time():
    values = skewed_log_bets(np.random.default_rng(1), 2000)
    expected = stats.bootstrap([values], np.mean, method="percentile", n_resamples=4000, rng=0).confidence_interval
    assert mean_interval(values) == pytest.approx(expected, abs=0.02) and mean_interval(values) == mean_interval(values)


def drawn_rows(rows):
    """The resamples of 0.1.0: SplitMix64 from 0, each number scaled to a row by its upper half."""
    states = np.arange(1, 1000 * rows + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (states ^ (states >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return ((bits >> 32) * np.uint64(rows) >> 32).reshape(1000, rows)


@pytest.mark.parametrize("rows", [1, 7, 3001])
def test_resamples_are_those_of_the_first_release_and_do_not_depend_on_other_columns(rows):
    random = np.random.default_rng(4)
    columns = [skewed_log_bets(random, rows), random.pareto(1, rows) * 1e6, np.zeros(rows), np.full(rows, 1e-9)]
    means = resampled_means([*columns, np.full(rows, -np.inf)])
    for column, own in zip(columns, means, strict=False):
        np.testing.assert_allclose(own, column[drawn_rows(rows)].mean(axis=1), rtol=1e-10)
        assert own.tobytes() == resampled_means([column]).tobytes()
    assert np.isnan(means[-1]).all()


def test_an_interval_is_numpys_percentiles_of_the_finite_estimates():
    estimates = np.random.default_rng(5).normal(size=333)
    expected = np.percentile(estimates, [2.5, 97.5])
    assert percentile_interval(np.append(estimates, [np.nan, np.inf])) == pytest.approx(expected, rel=1e-12)
