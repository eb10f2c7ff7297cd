import json
from dataclasses import asdict

import numpy as np
import pytest

from tests.support import corpus_of, run_wordbet, wordbet_json
from wordbet.text.corpus_report import corpus_report, zipf_curve


def curves_of(report):
    return {curve.name: curve for curve in report.curves}


@pytest.mark.parametrize("slope", [0.5, 1.0])
def test_the_slope_of_a_power_law_is_its_exponent_whatever_is_seen_once(slope):
    counts = np.rint(1e6 / np.arange(1, 5001) ** slope).astype(int)
    curve = zipf_curve("law", np.concatenate([np.ones(100_000, int), counts]))
    assert curve.slope == pytest.approx(slope, abs=1e-3)
    assert (curve.ranks[0], curve.ranks[-1]) == (1, 105_000)
    assert len(curve.ranks) < 60


def test_a_report_on_paper():
    report = corpus_report(corpus_of("a b a b\na a c"))
    curves = curves_of(report)
    assert (report.sentences, report.tokens, report.types) == (2, 7, 3)
    assert curves["words"].frequencies == [4, 2, 1]
    assert curves["words"].slope == pytest.approx(1)
    assert curves["2-grams"].frequencies == [2, 1, 1, 1]
    assert (curves["all in one list"].types, curves["all in one list"].tokens) == (11, 16)
    assert curves["reduced words"].frequencies == curves["reduced 2-grams"].frequencies == [2]


def test_coverage_takes_the_most_frequent_words():
    report = corpus_report(corpus_of("a b c d e f g h i j k l " + "z " * 8))
    assert [(point.size, point.share) for point in report.coverage] == [(10, 17 / 20), (13, 1)]


def test_characters_run_across_words_but_not_sentences():
    report = corpus_report(corpus_of("中国 人\n国人"), characters=True)
    assert curves_of(report)["characters"].frequencies == [2, 2, 1]
    assert curves_of(report)["2-grams"].frequencies == [2, 1]


@pytest.mark.parametrize("characters", [False, True])
@pytest.mark.parametrize("text", ["", "a", "a\nb"])
def test_a_tiny_text_has_no_slopes(text, characters):
    report = corpus_report(corpus_of(text), characters=characters)
    assert {curve["slope"] for curve in json.loads(json.dumps(asdict(report), allow_nan=False))["curves"]} == {None}
    assert report.tokens == len(text.split())


def test_the_command(tmp_path):
    (tmp_path / "text.txt").write_text("Ab ab ab\n")
    assert wordbet_json("corpus-report", tmp_path / "text.txt", "--characters", "--lowercase")["types"] == 2
    assert "reduced 5-grams" in run_wordbet("corpus-report", tmp_path / "text.txt").stdout
