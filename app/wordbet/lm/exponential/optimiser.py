"""The weights that minimise  -ln likelihood + α Σ|λ| + Σλ² / 2σ², by the moves of `steps` and Nesterov's momentum."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.progress import report
from wordbet.lm.exponential.histories import ABSENT, Features, Histories
from wordbet.lm.exponential.options import ExponentialOptions
from wordbet.lm.exponential.steps import Groups, newton_step, slide_groups

# How far a feature's optimality condition may be off, in units of the square root of its count.
TOLERANCE = 1e-3
# A change of the objective below this share of it may be mostly rounding.
_ROUNDING = 1e-8
_MOST_GUESSES = 12
_MOST_CAUTION = 1e12
# Groups overlap, so together their full moves would overshoot.
_SLIDE_SHARE = 0.2


@dataclass(frozen=True)
class Problem:
    """What weights are fitted to. Arrays have one value per feature; one that the text lacks keeps a weight of zero."""

    histories: Histories
    features: Features
    counts: Ints
    suffixes: Ints  # an earlier feature that fires whenever this one does, or ABSENT
    prior_factors: Floats | None = None  # fixed, and free of penalty
    # Only where an event fires two chains of suffixes: a feature's like in the more general chain, or ABSENT.
    leaders: Ints | None = None


@dataclass(frozen=True)
class Fit:
    weights: Floats  # of the features that the text has, in order
    loss: float  # -ln likelihood, without the prior's own bets on the events
    passes: int
    violation: float  # the worst over the optimality conditions

    @property
    def converged(self) -> bool:
        return self.violation <= TOLERANCE


def fit_weights(problem: Problem, options: ExponentialOptions) -> Fit:
    """Return the best weights found, once they have converged or the passes have run out."""
    seen = np.flatnonzero(problem.counts)
    counts = problem.counts[seen].astype(np.float64)
    positions = np.full(len(problem.counts) + 1, ABSENT, np.int32)
    positions[seen] = np.arange(len(seen))
    suffixes = positions[problem.suffixes[seen]]
    leaders = np.full_like(suffixes, ABSENT) if problem.leaders is None else positions[problem.leaders[seen]]
    groups = Groups.find(
        conditions=np.searchsorted(problem.features.offsets, seen, side="right"), leaders=leaders, counts=counts
    )
    chains = 1 if problem.leaders is None else 2
    factors = np.ones(len(problem.features)) if problem.prior_factors is None else problem.prior_factors.copy()
    prior_factors = factors[seen]
    alpha = options.alpha
    ridge = 1 / options.sigma2

    # `settled` is where the last step landed; `weights` runs ahead of it by the momentum.
    weights = settled = np.zeros(len(seen))
    # The best weights so far, with their objective and their expected counts. The first pass replaces all three.
    fit = Fit(weights, loss=math.inf, passes=0, violation=math.inf)
    lowest = math.inf
    expected = np.zeros_like(weights)
    streak = 0  # steps since the momentum was dropped
    caution = 1.0
    least_violation = math.inf
    for passes in range(1, options.max_passes + 1):
        with np.errstate(all="ignore"):  # A step that overflows is rejected like any that climbs.
            factors[seen] = prior_factors * np.exp(weights)
            normalisers, all_expected = problem.histories.sweep(problem.features, factors)
            loss = float((problem.histories.counts * np.log(normalisers)).sum() - (counts * weights).sum())
        trial_expected = all_expected[seen]
        penalty, trial_slopes, violation = _assess(weights, trial_expected, counts, alpha, ridge)
        rise = loss + penalty - lowest
        if abs(rise) < _ROUNDING * abs(lowest):
            rise = _small_rise(fit.weights, weights, (expected + trial_expected) / 2 - counts, alpha, ridge)
        if passes == 1 or -math.inf < rise <= 0:
            fit = Fit(weights, loss, passes, violation)
            lowest = loss + penalty
            expected = trial_expected
            slopes = trial_slopes
            if fit.converged:
                break
            caution = max(1.0, 0.9 * caution)
            least_violation = min(least_violation, violation)
            report("Fitting weights", _share_done(least_violation), 1)
        elif streak > 1:
            # The momentum may be to blame, so try the same step without it.
            weights = settled
            streak = 1
            continue
        else:
            # The step itself climbed, so take a shorter one from the best weights.
            settled = fit.weights
            streak = 0
            caution = min(2 * caution, _MOST_CAUTION)
        previous = settled
        # Trading weight between a feature and its suffix changes no score, so caution alone would not shorten it.
        damping = ridge * (caution**3 - 1)
        # A step guesses the signs from the last one. After a failure, it corrects its guess until it holds.
        for _ in range(1 if streak else _MOST_GUESSES):
            signs = settled
            settled = newton_step(
                fit.weights, signs, expected, counts, suffixes, caution * chains, alpha, ridge, damping
            )
            if streak or np.array_equal(np.sign(settled), np.sign(signs)):
                break
        if streak:
            group_arrays = (groups.offsets, groups.members, groups.leaders, groups.counts)
            slide_groups(settled, fit.weights, expected, slopes, *group_arrays, _SLIDE_SHARE / caution, ridge + damping)
        momentum = streak / (streak + 3)
        weights = _run_ahead(settled, previous, momentum)
        streak += 1
    report("Fitting weights", 1, 1)
    return replace(fit, passes=passes)


def _share_done(violation: float) -> float:
    """Return how far the violation has come from 1 to the tolerance, on a logarithmic scale."""
    if violation < 1:
        return min(math.log(violation, TOLERANCE), 1)
    return 0


@kernel
def _assess(
    weights: Floats, expected: Floats, counts: Floats, alpha: float, ridge: float
) -> tuple[float, Floats, float]:
    """Return the penalty, the objective's slope at each weight that is not zero, and the worst violation."""
    penalty = worst = 0.0
    slopes = np.empty(len(weights))
    for feature, weight in enumerate(weights):
        penalty += alpha * abs(weight) + ridge / 2 * weight * weight
        slope = expected[feature] - counts[feature] + ridge * weight
        slopes[feature] = slope + math.copysign(alpha, weight)
        excess = abs(slope) - alpha if weight == 0 else abs(slopes[feature])
        worst = max(worst, excess / math.sqrt(counts[feature]))
    return penalty, slopes, worst


def _small_rise(before: Floats, after: Floats, mean_slopes: Floats, alpha: float, ridge: float) -> float:
    """Return the objective's change by the trapezoid rule, which subtracts no large sums."""
    smooth = (after - before) * (mean_slopes + ridge * (after + before) / 2)
    return float((smooth + alpha * (np.abs(after) - np.abs(before))).sum())


@kernel
def _run_ahead(settled: Floats, previous: Floats, momentum: float) -> Floats:
    """Carry each weight further along its last move, but not past zero."""
    ahead = np.empty(len(settled))
    for feature, weight in enumerate(settled):
        further = weight + momentum * (weight - previous[feature])
        ahead[feature] = further if further * weight > 0 else 0.0
    return ahead
