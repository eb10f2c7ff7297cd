"""The weights that minimise the objective, by `newton_steps`, `group_slides` and Nesterov's momentum."""

import math
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.progress import report
from wordbet.base.threads import do_in_threads, map_in_threads
from wordbet.lm.exponential.group_slides import Groups
from wordbet.lm.exponential.newton_steps import Families
from wordbet.lm.exponential.objective import Objective, Point, Problem
from wordbet.lm.exponential.options import ExponentialOptions

# How far a feature's optimality condition may be off, in units of the square root of its count.
TOLERANCE = 1e-3
_PROGRESS = "Fitting weights"
_MOST_CAUTION = 1e12
# A step guesses the weights' signs, and corrects its guess at most so often: usually, and after a failure.
_USUAL_GUESSES = 4
_MOST_GUESSES = 12
# The objective may climb, but not above its peak in this last share of the streak. A weight that stops at zero causes
# a short climb, and dropping the momentum for each would starve the slow directions of a large text.
_FORGIVEN_SHARE = 0.5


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
    """Return the weights, once they have converged or the passes have run out."""
    objective = Objective(problem, options)
    descent = _Descent(objective, Families(problem, objective), Groups(problem, objective))
    passes = 1
    least_violation = math.inf
    while descent.kept.violation > TOLERANCE and passes < options.max_passes:
        least_violation = min(least_violation, descent.kept.violation)
        report(_PROGRESS, _share_done(least_violation), 1)
        descent.advance()
        passes += 1
    report(_PROGRESS, 1, 1)
    kept = descent.kept
    return Fit(kept.weights[np.argsort(objective.features)], kept.loss, passes, kept.violation)


def fit_in_parts(problem: Problem, options: ExponentialOptions) -> Fit:
    """Fit a problem whose most general conditions share no feature. Each part then takes only the passes it needs."""

    def fit_part(run: slice) -> tuple[Fit, Ints]:
        part, features = problem.part(run)
        return fit_weights(part, options), features

    runs = problem.independent_runs()
    weights = np.empty(len(problem.features))
    fits = []
    for run, (fit, features) in zip(runs, map_in_threads(fit_part, runs), strict=True):
        weights[features] = fit.weights
        fits.append(fit)
        report(_PROGRESS, run.stop, runs[-1].stop)
    loss = sum(fit.loss for fit in fits)
    return Fit(weights, loss, max(fit.passes for fit in fits), max(fit.violation for fit in fits))


class _Descent:
    def __init__(self, objective: Objective, families: Families, groups: Groups) -> None:
        self._objective = objective
        self._families = families
        self._groups = groups
        self._settled = np.zeros(len(objective.counts))  # where the last step landed
        self._streak = 0  # steps since the momentum was dropped
        self._caution = 1.0
        self.kept = objective.at(self._settled)
        self._trial: Floats | None = None  # what to try next, if not a new step
        self._heights = np.zeros(1)  # of the objective at the last points kept, above the latest

    def advance(self) -> None:
        """Try one more set of weights, and keep it unless the objective climbs too far."""
        weights = self._step() if self._trial is None else self._trial
        self._trial = None
        point = self._objective.at(weights)
        rise = self._objective.rise(self.kept, point)
        if -math.inf < rise <= self._heights.max():
            self.kept = point
            forgiven_passes = math.ceil(_FORGIVEN_SHARE * self._streak)
            self._heights = np.append(self._heights - rise, 0.0)[-forgiven_passes:]
            self._caution = max(1.0, 0.9 * self._caution)
        elif self._streak > 1:
            # The momentum may be to blame, so try the same step without it.
            self._trial = self._settled
            self._streak = 1
            self._heights = np.zeros(1)
        else:
            # The step itself climbed, so take a shorter one from the weights kept.
            self._settled = self.kept.weights
            self._streak = 0
            self._heights = np.zeros(1)
            self._caution = min(2 * self._caution, _MOST_CAUTION)

    def _step(self) -> Floats:
        """Step from the weights kept, and return the result carried on by the momentum."""
        previous = self._settled
        self._settled = self._moved(self.kept, signs=previous)
        momentum = self._streak / (self._streak + 3)
        self._streak += 1
        ahead = np.empty_like(previous)

        def run_ahead(part: slice) -> None:
            _run_ahead(self._settled[part], previous[part], momentum, ahead[part])

        do_in_threads(run_ahead, self._objective.parts)
        return ahead

    def _moved(self, point: Point, signs: Floats) -> Floats:
        # Trading weight between a feature and its suffix changes no score, so caution alone would not shorten it.
        damping = self._objective.ridge * (self._caution**3 - 1)
        guesses = _USUAL_GUESSES if self._streak else _MOST_GUESSES
        moved = self._families.step(point, signs, guesses, self._caution, damping)
        if self._streak:
            self._groups.slide(moved, point, self._caution, self._objective.ridge + damping)
        return moved


def _share_done(violation: float) -> float:
    """Return how far the violation has come from 1 to the tolerance, on a logarithmic scale."""
    if violation < 1:
        return min(math.log(violation, TOLERANCE), 1)
    return 0


@kernel
def _run_ahead(settled: Floats, previous: Floats, momentum: float, ahead: Floats) -> None:
    """Carry each weight further along its last move, but not past zero."""
    for feature, weight in enumerate(settled):
        further = weight + momentum * (weight - previous[feature])
        ahead[feature] = further if further * weight > 0 else 0.0
