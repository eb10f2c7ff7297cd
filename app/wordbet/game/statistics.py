"""Uncertainty: bootstrap intervals, and paired tests between systems."""

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.compiled import kernel

RESAMPLES = 1000
SIGNIFICANCE = 0.05


def resampled_means(values: Floats) -> Floats:
    """Return the column means of each bootstrap resample of the rows. The same rows always give the same means."""
    return _resampled_means(np.ascontiguousarray(values, np.float64), RESAMPLES)


def percentile_interval(estimates: Floats) -> tuple[float, float]:
    """Return the central 95% of the resamples in which the statistic exists."""
    estimates = estimates[np.isfinite(estimates)]
    if not len(estimates):
        return np.nan, np.nan
    low, high = np.percentile(estimates, [2.5, 97.5])
    return float(low), float(high)


def mean_interval(values: Floats) -> tuple[float, float]:
    """Return the 95% bootstrap interval of the mean."""
    means = resampled_means(values[:, None])
    return percentile_interval(means[:, 0])


def paired_p_values(values: Floats) -> Floats:
    """Return the two-sided paired t-test of every pair of rows, as a square matrix."""
    from scipy.spatial.distance import pdist, squareform
    from scipy.special import stdtr

    systems, items = values.shape
    if systems < 2 or items < 2:
        return np.ones((systems, systems))
    means = values.mean(axis=1, keepdims=True)
    # Distances, not a covariance matrix, which would cancel to noise for nearly equal systems.
    errors = squareform(pdist(values - means)) / np.sqrt(items * (items - 1))
    gaps = np.abs(means - means.T)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gaps == 0, 1, 2 * stdtr(items - 1, -gaps / errors))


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


@kernel
def _resampled_means(values: Floats, resamples: int) -> Floats:
    rows, columns = values.shape
    sums = np.zeros((resamples, columns))
    # SplitMix64 rather than NumPy's generators, whose draws may change between versions.
    state = np.uint64(0)
    for resample in range(resamples):
        total = sums[resample]
        for _ in range(rows):
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            row = ((bits >> np.uint64(32)) * np.uint64(rows)) >> np.uint64(32)
            for column in range(columns):
                total[column] += values[row, column]
    return sums / rows
