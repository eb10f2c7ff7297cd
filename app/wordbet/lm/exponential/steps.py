"""One pass's move of the weights.

An n-gram's weight and its suffix's do nearly the same work, which stalls a general solver. But in terms of *scores*,
the sums of weights along suffixes, a diagonal matrix bounds the likelihood's curvature. So the main move is a proximal
Newton step in the scores, solved along the tree of suffixes. Where the bound is far too high, groups of weights slide.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.lm.exponential.histories import ABSENT

# Rarer groups converge well without sliding.
_LEAST_GROUP_COUNT = 20

# The columns of a Newton step's sums.
_EXPECTED = 0
_COUNT = 1
_CURVATURE = 2
_SLOPE = 3
_COLUMNS = 4


@dataclass(frozen=True)
class Groups:
    """Features whose weights can move together and hardly change the likelihood.

    Either those of one condition, as normalising undoes the move; or those that split a *leader*'s events between
    them, while the leader moves the other way.
    """

    offsets: Ints
    members: Ints
    leaders: Ints  # or ABSENT
    counts: Floats

    @classmethod
    def find(cls, conditions: Ints, leaders: Ints, counts: Floats) -> Self:
        """Group by each feature's condition, and again by its leader."""
        led = np.flatnonzero(leaders != ABSENT)
        members = np.concatenate([np.arange(len(counts)), led])
        # A group's label is its leader, or its condition numbered after all the features.
        labels = np.concatenate([len(counts) + conditions, leaders[led]])
        totals = np.bincount(labels, counts[members])
        frequent = totals >= _LEAST_GROUP_COUNT
        kept = np.flatnonzero(frequent)
        in_kept_group = frequent[labels]
        members = members[in_kept_group]
        labels = labels[in_kept_group]
        offsets = offsets_of(np.bincount(labels, minlength=len(totals))[kept])
        members = members[np.argsort(labels, kind="stable")]
        group_leaders = np.where(kept < len(counts), kept, ABSENT)
        return cls(offsets, members, group_leaders, totals[kept].astype(float))


@kernel
def newton_step(
    weights: Floats,
    signs: Floats,
    expected: Floats,
    counts: Floats,
    suffixes: Ints,
    caution: float,
    alpha: float,
    ridge: float,
    damping: float,
) -> Floats:
    """Minimise the quadratic model, assuming that the longer features keep their `signs`.

    `caution` multiplies the curvature in the scores, and `damping` adds to that in the weights.
    """
    size = len(weights)
    stiffness = ridge + damping
    # Per feature, summed over those that extend it. The spare last row is where ABSENT points.
    sums = np.zeros((size + 1, _COLUMNS))
    for feature in range(size - 1, -1, -1):
        own = sums[feature]
        above = sums[suffixes[feature]]
        weight = weights[feature]
        # Of the events for which this is the longest feature.
        mass = max(expected[feature] - own[_EXPECTED], 1e-12)
        count = counts[feature] - own[_COUNT]
        # Where the mass must grow a lot, the logarithmic mean keeps Newton from overshooting.
        own_curvature = mass if count <= 1.5 * mass else (count - mass) / math.log(count / mass)
        own[_CURVATURE] += caution * own_curvature
        own[_SLOPE] += mass - count
        curvature = own[_CURVATURE]
        slope = own[_SLOPE]
        if signs[feature] == 0:
            slope -= curvature * weight
        else:
            pull = math.copysign(alpha, signs[feature]) + ridge * weight
            share = 1 / (curvature + stiffness)
            slope = (stiffness * slope - curvature * pull) * share
            curvature = curvature * stiffness * share
        above[_EXPECTED] += expected[feature]
        above[_COUNT] += counts[feature]
        above[_CURVATURE] += curvature
        above[_SLOPE] += slope

    stepped = np.empty(size)
    score_changes = np.zeros(size + 1)
    for feature in range(size):
        curvature = sums[feature, _CURVATURE]
        slope = sums[feature, _SLOPE]
        inherited = score_changes[suffixes[feature]]
        target = curvature * (weights[feature] - inherited) - slope + damping * weights[feature]
        # A weight rests at zero before it changes sign; otherwise the guesses of the signs can cycle.
        rests = abs(target) <= alpha or (alpha > 0 and target * signs[feature] < 0)
        stepped[feature] = 0.0 if rests else (target - math.copysign(alpha, target)) / (curvature + stiffness)
        score_changes[feature] = inherited + stepped[feature] - weights[feature]
    return stepped


@kernel
def slide_groups(
    stepped: Floats,
    weights: Floats,
    expected: Floats,
    slopes: Floats,
    offsets: Ints,
    members: Ints,
    leaders: Ints,
    counts: Floats,
    share: float,
    ridge: float,
) -> None:
    """Add to `stepped` a share of what Newton's step along each group lacks, but take no weight past zero."""
    for group, leader in enumerate(leaders):
        mass = slope = stiffness = 0.0
        low = -1.0
        high = 1.0
        for feature in members[offsets[group] : offsets[group + 1]]:
            if stepped[feature] * weights[feature] > 0:
                mass += expected[feature]
                slope += slopes[feature]
                stiffness += ridge
                if stepped[feature] > 0:
                    low = max(low, -stepped[feature])
                else:
                    high = min(high, -stepped[feature])
        if mass < counts[group] / 2:
            continue
        if leader == ABSENT:
            curvature = mass * (1 - mass / counts[group])
        elif stepped[leader] * weights[leader] > 0:
            curvature = expected[leader] - mass
            slope -= slopes[leader]
            stiffness += ridge
            if stepped[leader] > 0:
                high = min(high, stepped[leader])
            else:
                low = max(low, stepped[leader])
        else:
            continue
        lacking = max(1 / (max(curvature, 0.0) + stiffness) - 1 / (mass + stiffness), 0.0)
        move = min(max(-share * slope * lacking, low), high)
        for feature in members[offsets[group] : offsets[group + 1]]:
            if stepped[feature] * weights[feature] > 0:
                stepped[feature] += move
        if leader != ABSENT:
            stepped[leader] -= move
