"""Intervals of bits per byte, by the jackknife: each document is left out in turn."""

import math
from functools import lru_cache

import numpy as np

from wordbet.base.arrays import Floats

_GRID_POINTS = 20_001
# Student's density is negligible this many standard errors of its angle away from 0.
_GRID_REACH = 12


def jackknife_losses(bits: Floats, sizes: Floats) -> Floats:
    """Return a value for each unit, whose mean is all bits over all bytes, and whose spread tells that mean's error.

    So a t-test of two systems' values is their paired test. With units of equal size, they are each unit's own rate.
    """
    total = bits.sum()
    rate = total / sizes.sum()
    if len(bits) < 2 or not np.isfinite(total):
        return np.full(len(bits), rate)
    without_each = (total - bits) / (sizes.sum() - sizes)
    deviations = (len(bits) - 1) * (without_each.mean() - without_each)
    return rate + deviations * _widening(sizes)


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


def _widening(sizes: Floats) -> float:
    """A few long documents tell less than their number says. Give Student's t the degrees of Kish's effective count."""
    effective_count = round(float(sizes.sum() ** 2 / (sizes**2).sum()))
    return critical_value(max(effective_count - 1, 1)) / critical_value(len(sizes) - 1)
