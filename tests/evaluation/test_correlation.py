import math

import pytest

from wordbet.evaluation.correlation import correlations


def test_the_three_coefficients_on_paper():
    # Deviations (-1.5, -0.5, 0.5, 1.5) and (-3, -1, -2, 6); one pair of six is out of order.
    expected = {"pearson": 13 / math.sqrt(5 * 50), "spearman": 1 - 6 * 2 / 60, "kendall": 4 / 6, "n": 4}
    assert correlations([1, 2, 3, 4], [1, 3, 2, 10]) == pytest.approx(expected)


def test_pairs_with_a_missing_value_are_left_out():
    found = correlations([1, math.inf, 2, 3, None], [3, 0, 2, math.nan, 7])
    assert found == pytest.approx({"pearson": -1, "spearman": -1, "kendall": -1, "n": 2})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("x", "y"), [([], []), ([1], [2]), ([1, 1, 1], [1, 2, 3]), ([1, 2], [5, 5])])
def test_figures_that_do_not_vary_have_no_correlation(x, y):
    assert correlations(x, y) == {"pearson": None, "spearman": None, "kendall": None, "n": len(x)}
