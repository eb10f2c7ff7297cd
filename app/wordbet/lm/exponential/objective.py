"""What training minimises:  -ln likelihood + α Σ|λ| + Σλ² / 2σ², with its slopes and the data that it rests on."""

import math
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, concatenated_ranges, offsets_of, spaced_cuts
from wordbet.base.compiled import kernel
from wordbet.base.pairs import ABSENT
from wordbet.base.threads import do_in_threads
from wordbet.lm.exponential.histories import Features, Histories
from wordbet.lm.exponential.options import ExponentialOptions

# A smaller problem would spend its time in Python.
LEAST_HISTORIES = 10_000

# A thread takes so many features at a time. The sums do not depend on the number of threads.
PART_FEATURES = 200_000
# A change of the objective below this share of it may be mostly rounding.
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Problem:
    """Arrays have one value per feature. A feature that the text lacks keeps a weight of zero."""

    histories: Histories
    features: Features
    counts: Ints
    suffixes: Ints  # an earlier feature that fires whenever this one does, or ABSENT
    prior_factors: Floats | None = None  # fixed, and free of penalty
    # Only where an event fires two chains of suffixes: a feature's like in the more general chain, or ABSENT.
    leaders: Ints | None = None

    def independent_runs(self) -> list[slice]:
        """Cut the histories where their most general condition changes. Only for one chain, and no prior factors."""
        chains = self.histories.chains
        changes = 1 + np.flatnonzero(np.diff(chains[:, 1]))
        return list(starmap(slice, pairwise(spaced_cuts(changes, len(chains), LEAST_HISTORIES))))

    def part(self, run: slice) -> tuple["Problem", Ints]:
        """Return the problem of one of the `independent_runs`, and the numbers that its features have here."""
        chains = self.histories.chains[run].copy()
        met = chains[:, 1:]
        conditions = np.unique(met[met != ABSENT])
        chains[:, 1:] = _renumbered(met, conditions)
        offsets = self.features.offsets
        sizes = offsets[conditions + 1] - offsets[conditions]
        kept = concatenated_ranges(offsets[conditions], sizes)
        problem = Problem(
            Histories(self.histories.priors, chains, self.histories.counts[run]),
            Features(offsets_of(sizes).astype(np.int32), self.features.outputs[kept]),
            self.counts[kept],
            _renumbered(self.suffixes[kept], kept),
        )
        return problem, kept


def _renumbered(numbers: Ints, kept: Ints) -> Ints:
    return np.where(numbers == ABSENT, ABSENT, np.searchsorted(kept, numbers)).astype(np.int32)


@dataclass(frozen=True)
class Point:
    """The objective at some weights."""

    weights: Floats
    expected: Floats  # counts
    slopes: Floats  # of the weights that are not zero
    loss: float  # -ln likelihood, without the prior's own bets on the events
    value: float
    violation: float  # the worst over the optimality conditions


class Objective:
    """Its weights are those of the features that the text has, *family* by family: a feature and its extensions."""

    def __init__(self, problem: Problem, options: ExponentialOptions) -> None:
        self.alpha = options.alpha
        self.ridge = 1 / options.sigma2
        self._problem = problem
        seen = np.flatnonzero(problem.counts)
        founders = _founders(problem.suffixes, problem.counts > 0)[seen]
        by_family = np.argsort(founders, kind="stable")
        self.features = seen[by_family].astype(np.int32)  # each weight's number in the problem
        self.counts = problem.counts[self.features].astype(np.float64)
        self._positions = np.full(len(problem.counts) + 1, ABSENT, np.int32)
        self._positions[self.features] = np.arange(len(seen))
        self._factors = np.ones(len(problem.features))
        if problem.prior_factors is not None:
            self._factors = problem.prior_factors.copy()
        cuts = spaced_cuts(np.arange(len(seen)), len(seen), PART_FEATURES)
        self.parts = list(starmap(slice, pairwise(cuts)))

    def positions_of(self, related: Ints) -> Ints:
        """Turn one of the problem's arrays, which names a feature for each feature, into one of weights."""
        return self._positions[related[self.features]]

    def at(self, weights: Floats) -> Point:
        """Evaluate. Weights that overflow give a value that is not finite."""
        problem = self._problem
        expected = np.empty_like(weights)
        slopes = np.empty_like(weights)

        def write_factors(part: slice) -> None:
            features = self.features[part]
            with np.errstate(all="ignore"):
                factors = np.exp(weights[part])
                if problem.prior_factors is not None:
                    factors *= problem.prior_factors[features]
            _scatter(factors, features, self._factors)

        def assess(part: slice) -> tuple[float, float, float]:
            own = (self.features[part], weights[part], self.counts[part], expected[part], slopes[part])
            return _assess(all_expected, *own, self.alpha, self.ridge)

        do_in_threads(write_factors, self.parts)
        with np.errstate(all="ignore"):
            normalisers, all_expected = problem.histories.sweep(problem.features, self._factors)
            log_normalisers = float((problem.histories.counts * np.log(normalisers)).sum())
        scores, penalties, violations = zip(*do_in_threads(assess, self.parts), strict=True)
        loss = log_normalisers - sum(scores)
        return Point(weights, expected, slopes, loss, loss + sum(penalties), max(violations))

    def rise(self, before: Point, after: Point) -> float:
        """Return the change of the objective. A small one comes from the slopes, so that no large sums cancel."""
        rise = after.value - before.value
        if not abs(rise) < _ROUNDING * abs(before.value):
            return rise

        def rise_of(part: slice) -> float:
            ends = (before.weights[part], after.weights[part], before.expected[part], after.expected[part])
            return _trapezoid_rise(*ends, self.counts[part], self.alpha, self.ridge)

        return sum(do_in_threads(rise_of, self.parts))


@kernel
def _founders(suffixes: Ints, is_seen: Bools) -> Ints:
    """Return the shortest suffix of each feature."""
    founders = np.arange(len(suffixes))
    for feature, suffix in enumerate(suffixes):
        if suffix != ABSENT and is_seen[suffix]:
            founders[feature] = founders[suffix]
    return founders


@kernel
def _scatter(values: Floats, places: Ints, target: Floats) -> None:
    for index, place in enumerate(places):
        target[np.uint32(place)] = values[index]


@kernel
def _assess(
    all_expected: Floats,
    features: Ints,
    weights: Floats,
    counts: Floats,
    expected: Floats,
    slopes: Floats,
    alpha: float,
    ridge: float,
) -> tuple[float, float, float]:
    """Fill in `expected` and `slopes`. Return the events' summed scores, the penalty, and the worst violation."""
    score = penalty = worst_square = 0.0
    for index, weight in enumerate(weights):
        expected[index] = all_expected[np.uint32(features[index])]
        score += counts[index] * weight
        penalty += alpha * abs(weight) + ridge / 2 * weight * weight
        slope = expected[index] - counts[index] + ridge * weight
        slopes[index] = slope + math.copysign(alpha, weight)
        excess = max(abs(slope) - alpha, 0.0) if weight == 0 else slopes[index]
        if excess * excess > worst_square * counts[index]:
            worst_square = excess * excess / counts[index]
    return score, penalty, math.sqrt(worst_square)


@kernel
def _trapezoid_rise(
    before: Floats,
    after: Floats,
    expected_before: Floats,
    expected_after: Floats,
    counts: Floats,
    alpha: float,
    ridge: float,
) -> float:
    rise = 0.0
    for index in range(len(counts)):
        mean_expected = (expected_before[index] + expected_after[index]) / 2
        mean_slope = mean_expected - counts[index] + ridge * (before[index] + after[index]) / 2
        rise += (after[index] - before[index]) * mean_slope + alpha * (abs(after[index]) - abs(before[index]))
    return rise
