"""What the outcomes show: γ, the rival statistics, and the accuracy of the prediction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wordbet.lm.exponential.runs import GAMMA
from wordbet.studies.prediction.grid import NGRAM_FAMILIES
from wordbet.studies.prediction.trials import WEIGHT_MASS, Outcome

GROUPS = {
    "letters": ("letters",),
    "words": ("words",),
    "class models": ("class-s", "class-m", "class-l"),
    "MDI": ("mdi",),
}


@dataclass(frozen=True)
class Rival:
    """The least-squares line through the origin, from one statistic to the development set's optimism."""

    statistic: str
    rmse: float
    coefficient: float


@dataclass(frozen=True)
class Accuracy:
    """Predicted against measured entropy on the evaluation set, with the paper's γ. Errors are in nats."""

    models: int
    correlation: float | None
    mean_absolute_error: float
    rmse: float
    max_error: float


@dataclass(frozen=True)
class Findings:
    gamma: float
    accuracy: dict[str, Accuracy]
    rivals: list[Rival]
    warnings: list[str]


def find(outcomes: Sequence[Outcome]) -> Findings:
    # As in the paper, the class and MDI models only test what the n-gram models suggest.
    fitted = of_families(outcomes, NGRAM_FAMILIES) or outcomes
    rivals = {statistic: _rival(fitted, statistic) for statistic in fitted[0].statistics}
    groups = {name: of_families(outcomes, of) for name, of in {**GROUPS, "n-gram models": NGRAM_FAMILIES}.items()}
    unconverged = sum(not outcome.converged for outcome in outcomes)
    return Findings(
        gamma=rivals[WEIGHT_MASS].coefficient,
        accuracy={name: _accuracy(group) for name, group in {**groups, "all": outcomes}.items() if group},
        rivals=sorted(rivals.values(), key=lambda rival: rival.rmse),
        warnings=[f"{unconverged} of {len(outcomes)} models have not converged."] if unconverged else [],
    )


def of_families(outcomes: Sequence[Outcome], families: Sequence[str]) -> Sequence[Outcome]:
    return [outcome for outcome in outcomes if outcome.trial.family in families]


def _rival(outcomes: Sequence[Outcome], statistic: str) -> Rival:
    values = np.array([[outcome.statistics[statistic]] for outcome in outcomes])
    optimism = np.array([outcome.development_entropy - outcome.train_entropy for outcome in outcomes])
    coefficients = np.linalg.lstsq(values, optimism)[0]
    return Rival(statistic, float(np.sqrt(np.mean((values @ coefficients - optimism) ** 2))), float(coefficients[0]))


def _accuracy(outcomes: Sequence[Outcome]) -> Accuracy:
    predicted = np.array([outcome.train_entropy + GAMMA * outcome.statistics[WEIGHT_MASS] for outcome in outcomes])
    measured = np.array([outcome.evaluation_entropy for outcome in outcomes])
    errors = np.abs(predicted - measured)
    varies = np.ptp(predicted) > 0 and np.ptp(measured) > 0
    return Accuracy(
        models=len(outcomes),
        correlation=float(np.corrcoef(predicted, measured)[0, 1]) if varies else None,
        mean_absolute_error=float(errors.mean()),
        rmse=float(np.sqrt(np.mean(errors**2))),
        max_error=float(errors.max()),
    )
