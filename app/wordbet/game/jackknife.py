"""Intervals of bits per byte, by the jackknife: each document is left out in turn."""

import math
from functools import lru_cache

import numpy as np

from wordbet.base.arrays import Floats, Ints

_GRID_POINTS = 20_001
# Student's density is negligible this many standard errors of its angle away from 0.
_GRID_REACH = 12


def jackknife_losses(bits: Floats, sizes: Floats, strata: Ints | None = None) -> Floats:
    """Return a value for each unit, whose mean is all bits over all bytes, and whose spread tells that mean's error.

    So a t-test of two systems' values is their paired test. With units of equal size, they are each unit's own rate.
    Where a fixed number of units was drawn from each of some `strata`, the differences between those add no error.
    """
    total = bits.sum()
    rate = total / sizes.sum()
    if len(bits) < 2 or not np.isfinite(total):
        return np.full(len(bits), rate)
    without_each = (total - bits) / (sizes.sum() - sizes)
    deviations = (len(bits) - 1) * (without_each.mean() - without_each)
    means_taken = 1
    if strata is not None:
        deviations, means_taken = _within_strata(deviations, strata)
    return rate + deviations * _widening(sizes, means_taken)


def student_interval(losses: Floats) -> tuple[float, float] | None:
    """Return the 95% interval of their mean, if they are several and finite."""
    if len(losses) < 2 or not np.isfinite(losses).all():
        return None
    mean = float(losses.mean())
    with np.errstate(over="ignore"):
        margin = critical_value(len(losses) - 1) * float(losses.std(ddof=1)) / math.sqrt(len(losses))
    return (mean - margin, mean + margin) if math.isfinite(margin) else None


@lru_cache(maxsize=1000)
def critical_value(degrees: int) -> float:
    """Return the t that |T| exceeds 5% of the time. SciPy has it too, but the referee does without SciPy."""
    # With t = √degrees · tan(angle), the density of the angle is cos(angle) ** (degrees - 1).
    angles = np.linspace(0, min(math.pi / 2, _GRID_REACH / math.sqrt(degrees)), _GRID_POINTS)
    middles = (angles[1:] + angles[:-1]) / 2
    masses = np.cumsum(np.cos(middles) ** (degrees - 1))
    angle = np.interp(0.95 * masses[-1], masses, angles[1:])
    return math.sqrt(degrees) * math.tan(angle)


def _within_strata(deviations: Floats, strata: Ints) -> tuple[Floats, int]:
    """Return the deviations from each stratum's own mean, and the number of those means."""
    _, groups, counts = np.unique(strata, return_inverse=True, return_counts=True)
    # A stratum of one unit has no spread of its own, so its deviation stays.
    has_spread = counts > 1
    means = np.where(has_spread, np.bincount(groups, deviations) / counts, 0)
    # Taking off its mean shrinks a stratum's spread, as taking off the overall mean would have.
    scales = np.sqrt(counts / np.maximum(counts - 1, 1) * (1 - 1 / len(deviations)))
    within = (deviations - means[groups]) * scales[groups]
    return within - within.mean(), max(int(has_spread.sum()), 1)


def _widening(sizes: Floats, means_taken: int) -> float:
    """A few long documents tell less than their number says. Give Student's t the degrees of Kish's effective count."""
    effective_count = round(float(sizes.sum() ** 2 / (sizes**2).sum()))
    return critical_value(max(effective_count - means_taken, 1)) / critical_value(len(sizes) - 1)
