"""Uncertainty: bootstrap intervals, and paired tests between systems."""

import math
from collections.abc import Sequence

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel

RESAMPLES = 1000
SIGNIFICANCE = 0.05
_COUNTS_AT_ONCE = 2_500_000
_MANTISSA_BITS = 53
# Of two rows' squared lengths. A squared distance below this share has lost too many digits to their products.
_LEAST_DISTANCE_SHARE = 1e-5


def resampled_means(columns: Sequence[Floats]) -> Floats:
    """Return, for each column, its mean in each bootstrap resample of the rows; NaN unless all its values are finite.

    The same column always gives the same means, whichever others come with it.
    """
    rows = len(columns[0])
    table = np.empty((len(columns), rows))
    units = np.array([_write_in_units(column, target) for column, target in zip(columns, table, strict=True)])
    sums = np.empty((len(columns), RESAMPLES))
    step = max(_COUNTS_AT_ONCE // max(rows, 1), 1)
    counts = np.empty((min(step, RESAMPLES), rows))
    for first in range(0, RESAMPLES, step):
        some = counts[: RESAMPLES - first]
        _count_draws(first, some)
        sums[:, first : first + step] = table @ some.T
    with np.errstate(invalid="ignore"):
        return sums * units[:, None] / rows


def percentile_interval(estimates: Floats) -> tuple[float, float]:
    """Return the central 95% of the resamples in which the statistic exists."""
    rising = np.sort(estimates[np.isfinite(estimates)])
    if not len(rising):
        return np.nan, np.nan
    places = np.array([0.025, 0.975]) * (len(rising) - 1)
    low, high = np.interp(places, np.arange(len(rising)), rising)
    return float(low), float(high)


def mean_interval(values: Floats) -> tuple[float, float]:
    """Return the 95% bootstrap interval of the mean."""
    return percentile_interval(resampled_means([values])[0])


def paired_p_values(values: Floats) -> Floats:
    """Return the two-sided paired t-test of every pair of rows, as a square matrix."""
    from scipy.special import stdtr

    systems, items = values.shape
    if systems < 2 or items < 2:
        return np.ones((systems, systems))
    means = values.mean(axis=1)
    firsts, seconds = np.triu_indices(systems, 1)
    errors = _distances(values - means[:, None], firsts, seconds) / np.sqrt(items * (items - 1))
    gaps = np.abs(means[firsts] - means[seconds])
    p_values = np.ones((systems, systems))
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values[firsts, seconds] = np.where(gaps == 0, 1, 2 * stdtr(items - 1, -gaps / errors))
    return np.minimum(p_values, p_values.T)


def holm(p_values: Floats) -> Floats:
    """Correct a square matrix of p-values for the number of its pairs."""
    rows, columns = np.triu_indices(len(p_values), 1)
    pair_values = p_values[rows, columns]
    order = np.argsort(pair_values)
    pairs_left = np.arange(len(order), 0, -1)
    rising = np.maximum.accumulate(pair_values[order] * pairs_left)
    corrected = np.ones_like(p_values)
    corrected[rows[order], columns[order]] = np.minimum(rising, 1)
    return np.minimum(corrected, corrected.T)


def _distances(values: Floats, firsts: Ints, seconds: Ints) -> Floats:
    """Return the Euclidean distance of each pair of rows."""
    centred = values - values.mean(axis=0)
    products = centred @ centred.T
    lengths = products.diagonal()[firsts] + products.diagonal()[seconds]
    squares = lengths - 2 * products[firsts, seconds]
    # Products cancel to noise for nearly equal systems, so those are subtracted item by item.
    close = np.flatnonzero(squares <= _LEAST_DISTANCE_SHARE * lengths)
    squares[close] = _squared_distances(values, firsts[close], seconds[close])
    return np.sqrt(squares)


@kernel
def _squared_distances(values: Floats, firsts: Ints, seconds: Ints) -> Floats:
    squares = np.empty(len(firsts))
    for pair in range(len(firsts)):
        first = values[firsts[pair]]
        second = values[seconds[pair]]
        total = 0.0
        for item in range(len(first)):
            total += (first[item] - second[item]) ** 2
        squares[pair] = total
    return squares


def _write_in_units(column: Floats, target: Floats) -> float:
    """Round to whole multiples of a power of two, and return that unit; NaN if a value is not finite.

    The unit is the finest in which every resample's sum is exact, so no machine's order of adding can change it.
    """
    largest = float(np.abs(column).max(initial=0))
    if not math.isfinite(largest):
        target[:] = 0
        return math.nan
    _, exponent = math.frexp(max(largest * len(column), 1e-200))
    unit = math.ldexp(1, exponent + 1 - _MANTISSA_BITS)
    np.rint(np.multiply(column, 1 / unit, out=target), out=target)
    return unit


@kernel
def _count_draws(first_resample: int, counts: Floats) -> None:
    """Fill in how often each resample, from this one on, draws each row."""
    resamples, rows = counts.shape
    # SplitMix64 rather than NumPy's generators, whose draws may change between versions.
    increment = np.uint64(0x9E3779B97F4A7C15)
    state = np.uint64(first_resample) * np.uint64(rows) * increment
    draws = np.empty(rows, np.uint32)
    for resample in range(resamples):
        for draw in range(rows):
            state += increment
            bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            draws[draw] = ((bits >> np.uint64(32)) * np.uint64(rows)) >> np.uint64(32)
        # A loop of its own, so that the one above vectorises.
        drawn = counts[resample]
        drawn[:] = 0
        for row in draws:
            drawn[row] += 1
