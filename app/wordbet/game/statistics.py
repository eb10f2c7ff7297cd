"""Intervals, by resampling the items."""

import math
from collections.abc import Sequence

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.compiled import kernel

RESAMPLES = 1000
_COUNTS_AT_ONCE = 2_500_000
_MANTISSA_BITS = 53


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
