import json
import subprocess
import sys

import pytest

from tests.support import corpus_of, invented_text, run_wordbet, vocabulary_of, wordbet_json
from wordbet.formats.items import write_records
from wordbet.lm.kinds import train
from wordbet.lm.storage import save_model
from wordbet.studies.sliding import sliding_windows

RANK = ["--vocabulary", "vocabulary.txt", "--sliding", "test.txt", "--limit", "12", "--out", "ranks.jsonl"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, text = tmp_path_factory.mktemp("windows"), corpus_of(invented_text())
    (folder / "train.txt").write_text(invented_text())
    (folder / "test.txt").write_text(invented_text(50, seed=1))
    vocabulary_of(text).write(folder / "vocabulary.txt")
    save_model(train("katz", text, vocabulary_of(text)), folder / "model.arpa")
    return folder


def ranks(folder, model, *options):
    summary = wordbet_json("rank", model, *RANK, *options, cwd=folder)
    return summary, [json.loads(line) for line in (folder / "ranks.jsonl").read_text().splitlines()]


def test_sliding_windows_start_every_seventh_word_and_stay_in_their_sentence():
    windows = sliding_windows(corpus_of("0 1 2\n3 4 5 6 7\n8 9 10 11 12 13 14 15 16"))
    assert windows.answers == [["0", "1"], ["14", "15"]]
    assert windows.contexts == [[], ["8", "9", "10", "11", "12", "13"]]


def test_counting_searching_serving_and_the_study_agree(folder):
    counted = ranks(folder, "model.arpa")
    assert counted[0]["windows"] == sum(counted[0]["histogram"]["counts"]) == 12
    assert ranks(folder, "model.arpa", "--search") == counted
    serve = ["serve-model", "model.arpa", "--vocabulary", "vocabulary.txt", "--port", "0", "--secret", "s3cr3t"]
    with subprocess.Popen([sys.executable, "-m", "wordbet", *serve], cwd=folder, stderr=subprocess.PIPE) as service:
        try:
            # On a busy machine, lines of progress come first.
            url = next(word for line in service.stderr for word in line.decode().split() if word.startswith("http"))
            assert ranks(folder, url, "--secret", "s3cr3t") == counted
        finally:
            service.terminate()
    study = ["study", "windows", "train.txt", "test.txt", "--vocabulary", "vocabulary.txt", "--windows", 12]
    rows = wordbet_json(*study, "--fragments", 30, "--fragments", 9000, "--fragments", 9999, cwd=folder)["models"]
    assert [row["count"] for row in rows] == ["sequences"] * 2 + ["sequences", "paths"] * 2
    assert rows[0]["mean_rank"] == counted[0]["mean_rank"]
    assert rows[-1]["mean_rank"] > rows[-2]["mean_rank"]


def test_an_estimate_is_marked(folder):
    summary, records = ranks(folder, "model.arpa", "--estimate", 8, "--window-length", 3)
    assert summary["estimated"]
    assert all(record["estimated"] for record in records)
    assert any(record["standard_error"] > 0 for record in records)


def test_a_sample_is_checked_for_steering_if_the_models_pp_sh_is_given(folder):
    sample = ["model.arpa", "--sample", 4, "--seed", 1, "--limit", 50]
    unchecked, records = ranks(folder, *sample)
    costs = [cost for record in records for cost in record["word_costs"]]
    assert unchecked["drawn_word_cost"] == pytest.approx(sum(costs) / 50)
    assert not unchecked["mean_only"]
    assert ranks(folder, *sample, "--pp-sh", 25)[0] == unchecked
    marked, _ = ranks(folder, *sample, "--pp-sh", 1.5)
    assert (marked["mean_only"], marked["median_rank"], marked["mean_rank"]) == (True, None, unchecked["mean_rank"])
    assert "histogram" not in marked
    refused = run_wordbet("rank", "model.arpa", *RANK, "--pp-sh", 25, cwd=folder, check=False)
    assert "is for --sample" in refused.stderr


def test_an_estimate_is_refused_for_a_url(folder):
    result = run_wordbet("rank", "http://127.0.0.1:0", *RANK, "--estimate", 8, cwd=folder, check=False)
    assert result.returncode
    assert "needs the answer's cost" in result.stderr


def test_predict_writes_a_submission_that_validates(folder):
    write_records(folder / "items.jsonl", [{"id": 5, "context": []}, {"id": 2, "context": ["w1", "nowhere"]}])
    files = ["--items", "items.jsonl", "--vocabulary", "vocabulary.txt"]
    run_wordbet("predict", "model.arpa", *files, "--top", 10, "--out", "lists.parquet", cwd=folder)
    checked = wordbet_json("validate", "lists.parquet", *files, "--top", 10, cwd=folder)
    assert (checked["items"], checked["warnings"]) == (2, [])
