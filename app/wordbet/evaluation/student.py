"""The tails of Student's t. SciPy has them too, but the light install does without SciPy."""

import math

import numpy as np

from wordbet.base.arrays import Floats

# One continued fraction converges quickly below this t, and the other above it.
_START_OF_TAIL = 3
# Enough for ten digits at that t, where both are slowest.
_TERMS = 48


def two_sided_p_values(statistics: Floats, degrees: int) -> Floats:
    """Return the chance that |T| exceeds each of the statistics, which are not negative."""
    with np.errstate(divide="ignore", over="ignore"):
        odds = statistics**2 / degrees
        inverse_odds = 1 / odds
    is_in_tail = statistics > _START_OF_TAIL
    p_values = np.empty_like(odds)
    p_values[is_in_tail] = _incomplete_beta(degrees / 2, 0.5, inverse_odds[is_in_tail])
    p_values[~is_in_tail] = 1 - _incomplete_beta(0.5, degrees / 2, odds[~is_in_tail])
    return p_values


def _incomplete_beta(a: float, b: float, odds: Floats) -> Floats:
    """Return the regularised incomplete beta function at x. The odds, x / (1 - x), keep their digits near 1."""
    x = odds / (1 + odds)
    # The continued fraction, from its last term to its first.
    fraction = np.ones_like(x)
    for term in range(_TERMS, 0, -1):
        half = term // 2
        numerator = -(a + half) * (a + b + half) if term % 2 else half * (b - half)
        np.divide(x, fraction, out=fraction)
        fraction *= numerator / ((a + term - 1) * (a + term))
        fraction += 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    with np.errstate(divide="ignore", over="ignore"):
        log_powers = -a * np.log1p(1 / odds) - b * np.log1p(odds)
    return np.exp(log_powers - log_beta) / (a * fraction)
