"""A pass's main move of the weights.

An n-gram's weight and its suffix's do nearly the same work, which stalls a general solver. But in terms of *scores*,
the sums of weights along suffixes, a diagonal matrix bounds the likelihood's curvature. So the move is a proximal
Newton step in the scores, solved along the tree of suffixes.
"""

import math
from itertools import pairwise

import numpy as np

from wordbet.base.arrays import Floats, Ints, spaced_cuts
from wordbet.base.compiled import kernel
from wordbet.base.pairs import ABSENT
from wordbet.base.threads import do_in_threads
from wordbet.lm.exponential.objective import PART_FEATURES, Objective, Point, Problem

# A block holds whole families. It is small, since one wrong guess of a sign repeats its step.
_BLOCK_FEATURES = 128

# The columns of a Newton step's sums.
_EXPECTED = 0
_COUNT = 1
_CURVATURE = 2
_SLOPE = 3
_COLUMNS = 4


class Families:
    """The trees of suffixes, in blocks that step on their own."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self._objective = objective
        # With two chains, each would make the whole move alone.
        self._chains = 1 if problem.leaders is None else 2
        suffixes = objective.positions_of(problem.suffixes)
        cuts = spaced_cuts(np.flatnonzero(suffixes == ABSENT), len(suffixes), _BLOCK_FEATURES)
        block_starts = np.repeat(cuts[:-1], np.diff(cuts))
        self._suffixes = np.where(suffixes == ABSENT, ABSENT, suffixes - block_starts).astype(np.int32)
        first_blocks = np.searchsorted(cuts, spaced_cuts(cuts, len(suffixes), PART_FEATURES))
        self._parts = [cuts[first : last + 1] for first, last in pairwise(first_blocks)]

    def step(self, point: Point, signs: Floats, guesses: int, caution: float, damping: float) -> Floats:
        """Return the weights after a Newton step. `signs` is the first guess of theirs."""
        objective = self._objective
        stepped = np.empty_like(signs)
        arrays = (point.weights, signs, point.expected, objective.counts, self._suffixes, stepped)
        constants = (caution * self._chains, objective.alpha, objective.ridge, damping)
        do_in_threads(lambda cuts: _step_blocks(cuts, guesses, *arrays, *constants), self._parts)
        return stepped


@kernel
def _step_blocks(
    cuts: Ints,
    guesses: int,
    weights: Floats,
    signs: Floats,
    expected: Floats,
    counts: Floats,
    suffixes: Ints,
    stepped: Floats,
    caution: float,
    alpha: float,
    ridge: float,
    damping: float,
) -> None:
    for index in range(len(cuts) - 1):
        block = slice(cuts[index], cuts[index + 1])
        found = signs[block]
        for _ in range(guesses):
            guess = found
            found = newton_step(
                weights[block], guess, expected[block], counts[block], suffixes[block], caution, alpha, ridge, damping
            )
            if _have_same_signs(found, guess):
                break
        for place, weight in enumerate(found):
            stepped[cuts[index] + place] = weight


@kernel
def _have_same_signs(first: Floats, second: Floats) -> bool:
    differences = 0
    for index in range(len(first)):
        differences += ((first[index] > 0) != (second[index] > 0)) | ((first[index] < 0) != (second[index] < 0))
    return differences == 0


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
