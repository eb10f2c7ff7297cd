"""Training and measuring the models. Each outcome is a file, so that a stopped study resumes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Literal, cast

import numpy as np
from pydantic import BaseModel, ValidationError

from wordbet.base.files import replacing
from wordbet.base.progress import listening, track
from wordbet.lm.exponential.class_models import Shape, run_class_model
from wordbet.lm.exponential.mdi import run_backoff_mdi
from wordbet.lm.exponential.ngram import run_exponential
from wordbet.lm.exponential.options import ExponentialOptions
from wordbet.lm.exponential.runs import Run
from wordbet.lm.perplexity import log_bets
from wordbet.studies.prediction.grid import Grid, Trial
from wordbet.studies.prediction.material import Material
from wordbet.text.corpus import Corpus

WEIGHT_MASS = "Σ|λ| / D"


class Outcome(BaseModel):
    """Entropies are in nats."""

    format: Literal[1] = 1
    text: str
    trial: Trial
    passes: int
    converged: bool
    train_entropy: float
    development_entropy: float
    evaluation_entropy: float
    statistics: dict[str, float]


def run_trials(materials: Sequence[Material], grid: Grid, folder: Path) -> list[Outcome]:
    """Return an outcome for each trial, training only those that `folder` lacks. Small ones come first."""
    planned = [(material, trial) for material in materials for trial in grid.trials(material)]
    folder.mkdir(parents=True, exist_ok=True)
    outcomes = []
    for material, trial in track("Training the study's models", sorted(planned, key=lambda pair: pair[1].sentences)):
        path = folder / f"{'-'.join(map(str, (material.digest, *astuple(trial))))}.json"
        outcome = None
        with suppress(FileNotFoundError, ValidationError):
            outcome = Outcome.model_validate_json(path.read_bytes())
        if not outcome:
            with listening(None):
                outcome = _measure(material, trial)
            with replacing(path) as scratch:
                scratch.write_bytes(outcome.model_dump_json().encode())
        outcomes.append(outcome)
    return outcomes


def rival_statistics(run: Run) -> dict[str, float]:
    """Return the candidates for predicting optimism, from the paper's table 2. F counts features, and D events."""
    weights = run.weights
    events = run.events
    sizes = np.abs(weights)
    statistics = {
        WEIGHT_MASS: run.weight_mass,
        "Σ(λ > 0) λ / D": weights[weights > 0].sum() / events,
        "Σλ / D": weights.sum() / events,
        "Σ|λ|^(4/3) / D": (sizes ** (4 / 3)).sum() / events,
        "Σ|λ|^(3/2) / D": (sizes**1.5).sum() / events,
        "Σλ² / D": (sizes**2).sum() / events,
        "1": 1,
    }
    for name, features in (("F", len(weights)), ("F≠0", np.count_nonzero(weights))):
        statistics[f"{name} / D"] = features / events
        statistics[f"{name} ln D / D"] = features * math.log(events) / events
        # AICc has a pole where F = D - 1; step over it.
        statistics[f"{name} / (D - {name} - 1)"] = features / (events - features - 1 or 1)
    return {name: float(value) for name, value in statistics.items()}


def _measure(material: Material, trial: Trial) -> Outcome:
    split = material.letters if trial.family == "letters" else material.words
    run = _train(material, trial, split.pool.select(np.arange(trial.sentences)))
    model = run.model_with({})
    return Outcome(
        text=material.name,
        trial=trial,
        passes=max(fit.passes for fit in run.fits),
        converged=run.converged,
        train_entropy=run.train_entropy,
        development_entropy=-log_bets(model, split.development).mean(),
        evaluation_entropy=-log_bets(model, split.evaluation).mean(),
        statistics=rival_statistics(run),
    )


def _train(material: Material, trial: Trial, text: Corpus) -> Run:
    options = ExponentialOptions()
    size = trial.vocabulary_size
    vocabulary = (material.letters if trial.family == "letters" else material.words).vocabulary(size)
    if trial.family == "mdi":
        return run_backoff_mdi(text, vocabulary, material.prior(size), options, trial.order)
    if trial.classes:
        shape = cast(Shape, trial.family[-1])
        classes = material.word_classes(size, trial.classes)
        return run_class_model(text, vocabulary, shape, classes, options, trial.order)
    return run_exponential(text, vocabulary, options, trial.order)
