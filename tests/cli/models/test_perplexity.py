"""The commands that run a model on a whole text: `perplexity --rows` and `sample --reference`."""

import json
import math

import pytest

from tests.support import run_wordbet, wordbet_json

MODEL = """
def bets(context):
    with open("calls", "a") as calls:
        calls.write(".")
    return {"a": 1 / 4, "b": 1 / 8, "<unk>": 1 / 8, "</s>": 1 / 2}
"""
WORDS = ["--vocabulary", "words.txt"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "fixed.py").write_text(MODEL)
    (tmp_path / "words.txt").write_text("a\nb\n")
    (tmp_path / "text.txt").write_text("a Zebra\n\n\nb\n")
    return tmp_path


def rows_in(folder):
    return list(map(json.loads, (folder / "rows.jsonl").read_text().splitlines()))


@pytest.mark.parametrize(
    ("flags", "places", "bits"),
    [
        ([], ["1 1 1 a", "1 1 2 Zebra", "1 1 3 </s>", "2 2 1 b", "2 2 2 </s>"], [2, 3, 1, 3, 1]),
        (["--words-only"], ["1 1 1 a", "1 1 2 Zebra", "2 2 1 b"], [1, 2, 2]),
    ],
)
def test_rows_give_each_words_surprisal(folder, flags, places, bits):
    command = ["perplexity", "python:fixed:bets", "text.txt", *WORDS, "--rows", "rows.jsonl", *flags]
    result = wordbet_json(*command, cwd=folder)
    rows = rows_in(folder)
    assert ["{document} {sentence} {position} {word}".format(**row) for row in rows] == places
    assert [row["word"] for row in rows if row["unknown"]] == ["Zebra"]
    assert [row["bits"] for row in rows] == pytest.approx(bits)
    assert result["perplexity"] == pytest.approx(2 ** (sum(bits) / len(bits)))
    assert (folder / "calls").read_text() == "....."


def test_rows_keep_the_capitals_that_a_model_folds(folder):
    (folder / "text.txt").write_text("A b\n" * 5)
    run_wordbet("train", "katz", "text.txt", *WORDS, "--lowercase", "--out", "model", cwd=folder)
    run_wordbet("perplexity", "model", "text.txt", "--words-only", "--rows", "rows.jsonl", cwd=folder)
    assert [(row["word"], row["unknown"]) for row in rows_in(folder)] == [("A", False), ("b", False)] * 5


def test_a_bad_name_for_the_rows_fails_before_the_work(folder):
    command = ["perplexity", "python:fixed:bets", "text.txt", *WORDS, "--rows", "rows.xls"]
    assert "end it in .csv" in run_wordbet(*command, cwd=folder, check=False).stderr
    assert not (folder / "calls").exists()


def test_a_python_model_is_the_reference_of_a_sample(folder):
    (folder / "text.txt").write_text("b b\nb b b\n")
    command = ["sample", "text.txt", *WORDS, "--items", "2", "--out", "drawn", "--reference", "python:fixed:bets"]
    run_wordbet(*command, cwd=folder)
    reference = json.loads((folder / "drawn/manifest.json").read_text())["reference"]
    assert reference["name"] == "python:fixed:bets"
    assert reference["item_log_bets"] == pytest.approx([math.log(1 / 4)] * 2)
