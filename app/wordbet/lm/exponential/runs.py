"""What a training run says about the test text: H_test ≈ H_train + γ Σ|λ| / D."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.progress import report, track
from wordbet.lm.baseline import Baseline
from wordbet.lm.exponential.optimiser import TOLERANCE, Fit
from wordbet.lm.exponential.options import ORDERS, ExponentialOptions

GAMMA = 0.938

Figures = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """The training of one order. Entropies are in nats per event: a word or `</s>`."""

    model_with: Callable[[Figures], Baseline]  # builds the trained model, to keep these figures
    fits: Sequence[Fit]
    events: int
    train_entropy: float

    @property
    def weights(self) -> Floats:
        return np.concatenate([fit.weights for fit in self.fits])

    @property
    def weight_mass(self) -> float:
        return float(np.abs(self.weights).sum() / self.events)

    @property
    def predicted_entropy(self) -> float:
        return self.train_entropy + GAMMA * self.weight_mass

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits)


def train_best(run_order: Callable[[int], Run], options: ExponentialOptions) -> Baseline:
    """Train the order asked for. For `auto`, raise the order for as long as the prediction improves."""
    orders = ORDERS if options.order == "auto" else [options.order]
    best: Run | None = None
    tried = {}
    warnings = []
    for order in track("Trying orders", orders) if len(orders) > 1 else orders:
        run = run_order(order)
        tried[f"predicted_perplexity_order_{order}"] = math.exp(run.predicted_entropy)
        if not run.converged:
            warnings.append(
                f"Training of order {order} has not converged after {options.max_passes:,} passes: an optimality "
                f"condition is off by {max(fit.violation for fit in run.fits):.2g}, where {TOLERANCE} is allowed. "
                "Its weights and its prediction are unreliable. Raise --max-passes."
            )
        if best and run.predicted_entropy >= best.predicted_entropy:
            break
        best = run
        best_order = order
    report("Trying orders", 1, 1)
    assert best
    if not options.is_calibrated:
        warnings.append(f"γ = {GAMMA} was fitted for the default penalties. With others the prediction may be far off.")
    return best.model_with(
        {
            "order": best_order,
            "features": len(best.weights),
            "nonzero_features": int(np.count_nonzero(best.weights)),
            "passes": max(fit.passes for fit in best.fits),
            "converged": best.converged,
            "train_entropy": best.train_entropy,
            "weight_mass": best.weight_mass,
            "predicted_entropy": best.predicted_entropy,
            "predicted_perplexity": math.exp(best.predicted_entropy),
            **(tried if len(orders) > 1 else {}),
            "warnings": warnings,
        }
    )
