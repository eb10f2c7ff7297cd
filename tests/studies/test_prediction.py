import math
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, invented_text, run_wordbet, wordbet_json
from wordbet.base.errors import WordbetError
from wordbet.lm.exponential.optimiser import Fit
from wordbet.lm.exponential.runs import Run
from wordbet.studies.prediction.findings import find
from wordbet.studies.prediction.grid import FAMILIES, Grid, Trial
from wordbet.studies.prediction.material import Material
from wordbet.studies.prediction.trials import WEIGHT_MASS, Outcome, rival_statistics, run_trials

GRID = Grid(families=["words"], orders=[2], vocabulary_sizes=[30])


def test_the_split_shuffles_and_shares_no_sentence():
    split = Material("text", corpus_of("\n".join(map(str, range(200)))), seed=0).words
    parts = [[int(sentence[0]) for sentence in part] for part in (split.development, split.evaluation, split.pool)]
    assert list(map(len, parts)) == [20, 20, 160]
    assert sorted(np.concatenate(parts)) == list(range(200))
    assert parts[2] != sorted(parts[2])


def test_mdi_never_trains_on_the_sentences_of_its_prior():
    trials = Grid().trials(Material("text", invented_corpus(1500), seed=0))
    assert {trial.sentences for trial in trials if trial.family == "words"} == {100, 300, 1000}
    assert {trial.sentences for trial in trials if trial.family == "mdi"} == {300}


def test_rival_statistics_worked_on_paper():
    statistics = rival_statistics(Run(None, [Fit(np.array([4.0, -1, 0]), 0, 1, 0)], events=10, train_entropy=1))
    assert statistics == pytest.approx(
        {
            "Σ|λ| / D": 0.5,
            "Σ(λ > 0) λ / D": 0.4,
            "Σλ / D": 0.3,
            "Σ|λ|^(4/3) / D": 0.7349604,
            "Σ|λ|^(3/2) / D": 0.9,
            "Σλ² / D": 1.7,
            "1": 1,
            "F / D": 0.3,
            "F≠0 / D": 0.2,
            "F ln D / D": 0.3 * math.log(10),
            "F≠0 ln D / D": 0.2 * math.log(10),
            "F / (D - F - 1)": 3 / 6,
            "F≠0 / (D - F≠0 - 1)": 2 / 7,
        }
    )


def test_gamma_is_fitted_on_development_and_accuracy_uses_the_papers():
    def outcome(family, mass, development, evaluation):
        entropies = {"train_entropy": 1, "development_entropy": development, "evaluation_entropy": evaluation}
        statistics = {"1": 1, WEIGHT_MASS: mass}
        trial = Trial(family, 100, 3, 50)
        return Outcome(text="t", trial=trial, passes=1, converged=family != "mdi", statistics=statistics, **entropies)

    findings = find([outcome("words", 1, 1.8, 2.038), outcome("letters", 2, 2.6, 2.676), outcome("mdi", 1, 9, 1.938)])
    assert findings.gamma == pytest.approx(0.8)
    assert [(rival.statistic, round(rival.rmse, 6)) for rival in findings.rivals] == [(WEIGHT_MASS, 0), ("1", 0.4)]
    accuracy = findings.accuracy["all"]
    assert (accuracy.mean_absolute_error, accuracy.max_error) == pytest.approx((0.1, 0.2))
    assert accuracy.correlation == pytest.approx(np.corrcoef([1.938, 2.876, 1.938], [2.038, 2.676, 1.938])[0, 1])
    assert findings.accuracy["MDI"].correlation is None
    assert findings.warnings == ["1 of 3 models have not converged."]


def test_resuming_trains_only_what_is_missing_or_damaged(tmp_path):
    material = Material("text", invented_corpus(), seed=0)
    first = run_trials([material], GRID, tmp_path)
    kept, damaged = sorted(tmp_path.iterdir())
    written = kept.stat().st_mtime_ns
    damaged.write_text("{")
    assert run_trials([material], GRID, tmp_path) == first
    assert kept.stat().st_mtime_ns == written
    for other in (Material("text", invented_corpus(), seed=1), Material("text", invented_corpus(seed=1), seed=0)):
        assert run_trials([other], GRID, tmp_path) != first


def test_mistakes_are_named(tmp_path):
    with pytest.raises(WordbetError, match="too small"):
        run_trials([Material("text", invented_corpus(50), seed=0)], Grid(), tmp_path)
    with pytest.raises(WordbetError, match="no family 'class'"):
        Grid(families=["class"])
    with pytest.raises(WordbetError, match="2 to 7"):
        Grid(orders=[1])


def test_the_command_runs_every_family(tmp_path):
    (tmp_path / "text").write_text(invented_text(words=400))
    command = ["study", "prediction", "text", "--out", "study", "--order", 3]
    result = wordbet_json(*command, cwd=tmp_path)
    assert {model["trial"]["family"] for model in result["models"]} == set(FAMILIES)
    assert all(model["converged"] for model in result["models"])
    assert all(model["evaluation_entropy"] > model["train_entropy"] for model in result["models"])
    assert result["accuracy"]["all"]["models"] == len(result["models"])
    assert "γ = 0.938" in "".join(ElementTree.parse(tmp_path / result["figure"]).getroot().itertext())
    assert f"Fitted γ: {result['gamma']:.3f}" in run_wordbet(*command, cwd=tmp_path).stdout
