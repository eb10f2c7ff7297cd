"""`predict` after an interruption."""

import json

import pytest

from tests.support import run_wordbet

MODEL = """
import os, pathlib, signal

def bets(context):
    item = int(context[0])
    with open("asked", "a") as log:
        print(item, file=log)
    if item == int(os.environ.get("STOP_AT", -1)):
        os.kill(os.getpid(), getattr(signal, os.environ["STOP_WITH"]))
    return {"a": float(pathlib.Path("weight").read_text()) / (item + 1), "b": 0.1}
"""


@pytest.fixture
def predict(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text(MODEL)
    (tmp_path / "weight").write_text("0.5")
    (tmp_path / "words.txt").write_text("a\nb\nc\n")
    (tmp_path / "items.jsonl").write_text("".join(f'{{"id": {n + 1}, "context": ["{n}"]}}\n' for n in range(100)))

    def run(stop_with=None, top=4, out="bets.jsonl"):
        monkeypatch.setenv("STOP_AT", "70" if stop_with else "-1")
        monkeypatch.setenv("STOP_WITH", stop_with or "")
        (tmp_path / "asked").write_text("")
        files = "--items", "items.jsonl", "--vocabulary", "words.txt", "--out", out
        result = run_wordbet("predict", "python:slow:bets", *files, "--top", top, cwd=tmp_path, check=False)
        return result, list(map(int, (tmp_path / "asked").read_text().split()))

    return run


def assert_lists(folder, weight):
    lists = list(map(json.loads, (folder / "bets.jsonl").read_text().splitlines()))
    assert [each["id"] for each in lists] == list(range(1, 101))
    assert [each["bets"][each["words"].index("a")] for each in lists] == pytest.approx(
        [weight / n for n in range(1, 101)]
    )
    assert [path.name for path in folder.iterdir() if "bets" in path.name] == ["bets.jsonl"]


@pytest.mark.parametrize("signal", ["SIGINT", "SIGKILL"])
def test_it_goes_on_where_it_stopped(predict, tmp_path, signal):
    stopped, _ = predict(signal)
    assert stopped.returncode != 0 and not (tmp_path / "bets.jsonl").exists()
    assert signal == "SIGKILL" or "Run the same command again" in stopped.stderr
    resumed, asked = predict()
    assert "Going on after 64 of 100 items" in resumed.stderr
    assert asked == [*range(16), *range(64, 100)]
    assert_lists(tmp_path, 0.5)


def test_lists_of_a_model_that_has_changed_are_not_mixed_in(predict, tmp_path):
    predict("SIGKILL")
    (tmp_path / "weight").write_text("0.501")
    assert "Starting again" in predict()[0].stderr
    assert_lists(tmp_path, 0.501)


def test_lists_of_another_length_are_not_mixed_in(predict, tmp_path):
    predict("SIGKILL", top=1)
    assert "Starting again" in predict()[0].stderr
    assert_lists(tmp_path, 0.5)


def test_a_mistyped_command_loses_nothing(predict, tmp_path):
    predict("SIGKILL")
    predict("SIGINT", top=1)
    assert "Going on after 64" in predict()[0].stderr
    assert_lists(tmp_path, 0.5)


def test_a_block_that_a_crash_cut_short_is_predicted_again(predict, tmp_path):
    predict("SIGKILL")
    [block] = (tmp_path / "bets.jsonl.partial").glob("*-32.*")
    block.write_bytes(block.read_bytes()[:200])
    assert "Going on after 32 of 100" in predict()[0].stderr
    assert_lists(tmp_path, 0.5)


def test_a_wrong_name_is_refused_before_the_work(predict):
    result, asked = predict(out="bets.xlsx")
    assert "does not tell the format" in result.stderr and asked == []
