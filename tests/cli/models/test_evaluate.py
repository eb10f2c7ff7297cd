import csv
import io
import json
import subprocess
import sys

import pytest

from tests.support import run_wordbet, wordbet_json

MODELS = """
import numpy as np

print("loading, which must not spoil the JSON")


class Even:
    start_token, window = 0, 32

    def logits(self, tokens):
        return np.zeros((*tokens.shape, 256))


class Broken(Even):
    def logits(self, tokens):
        return {}["weights"]
"""
FILES = {
    "prose/a.txt": "=1+1, the cat sat. " * 300,
    "prose/b.txt": "été, the mat. " * 300,
    "code/c.py": "x = 1\n" * 900,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate")
    for name, text in FILES.items():
        (folder / "texts" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "texts" / name).write_text(text)
    (folder / "mine.py").write_text(MODELS)
    trained = wordbet_json("train", "byte-ngram", "texts", "--order", 3, "--out", "ngram.model", cwd=folder)
    assert trained["training_bytes"] == 5700 + 4800 + 5400
    return folder


def test_one_command_gives_the_table_and_every_file_and_a_failure_loses_nothing(folder):
    files = ["--csv", "t.csv", "--latex", "t.tex", "--chart", "t.svg", "--report", "t.html", "--rows", "rows.csv"]
    models = ["my_even=python:mine:Even", "python:mine:Broken", "ngram.model"]
    done = run_wordbet("evaluate", "texts", *models, *files, cwd=folder, check=False)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "Error: python:mine:Broken: It raised KeyError at mine.py, line 16: 'weights'\n" in done.stderr
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in done.stdout.splitlines() if line[:1] == "|"]
    assert lines[0] == ["position", "system", "bits_per_byte", "95% interval", "level with", "code", "prose"]
    assert lines[2][:2] == ["1", "ngram.model"]
    assert lines[3] == ["2", "my_even", "8.0000", "8.0000 to 8.0000", "", "8.0000", "8.0000"]

    best, even = csv.DictReader(io.StringIO((folder / "t.csv").read_text()))
    assert "team" not in even and float(even["domain_code_bits_per_byte"]) == 8
    assert r"2 & my\_even & 8.0000 & 8.0000--8.0000 &  & 8.0000 & 8.0000 \\" in (folder / "t.tex").read_text()
    assert ">my_even<" in (folder / "t.svg").read_text() and "my_even" in (folder / "t.html").read_text()
    with (folder / "rows.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["system"] == "ngram.model"]
    assert sum(float(row["bits"]) for row in rows) == pytest.approx(float(best["bits_per_byte"]) * 15_900)
    texts = {(row["document"], int(row["offset"])): row["text"] for row in rows}
    assert [texts["prose/a.txt", 0], texts["prose/a.txt", 1], texts["prose/b.txt", 1]] == ["'=", "1", r"\xa9"]


def test_json_of_a_sample(folder):
    sample = ["--passages", 4, "--passage-bytes", 60, "--seed", 3]
    result = wordbet_json("evaluate", "texts", "python:mine:Even", "ngram.model", *sample, cwd=folder)
    assert list(result) == ["game", "signature", "systems"] and result["game"] == "bytes"
    best, even = result["systems"]
    assert (best["system"], even["system"], even["position"]) == ("ngram.model", "python:mine:Even", 2)
    assert (even["bits_per_byte"], even["indistinct_from"], even["domains"]["code"]["bytes"]) == (8, [], 120)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["empty.txt", "ngram.model"], "empty"),
        (["binary.txt", "ngram.model"], "binary.txt"),
        (["texts", "mine.py"], "Write python:module:object"),
        (["texts", "python:script:Model"], 'under if __name__ == "__main__"'),
        (["texts", "python:needy:Model"], "it imports absent_library"),
        (["texts", "--report", "mine.py", "ngram.model"], "mine.py exists"),
        (["texts", "hf:gpt2,nodes=3"], "no option 'nodes' in the game of bytes"),
        (["texts", "ngram.model", "--chart", "t.png"], "must end in .svg or .pdf"),
        (["texts", "ngram.model", "--csv", "ngram.model"], "named twice"),
        (["texts", "ngram.model", "--report", "texts"], "which is a folder"),
        (["texts", "ngram.model", "--game", "words", "--training", "texts"], "bets on bytes, not on words"),
    ],
)
def test_a_mistake_gets_one_message(folder, arguments, message):
    (folder / "script.py").write_text("raise SystemExit(2)")
    (folder / "needy.py").write_text("import absent_library")
    (folder / "empty.txt").write_bytes(b"")
    (folder / "binary.txt").write_bytes(bytes(range(256)) * 9)
    done = run_wordbet("evaluate", *arguments, cwd=folder, check=False)
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error: ")]
    assert (done.returncode, done.stdout, len(errors)) == (1, "", 1) and message in errors[0]


def test_importing_the_package_imports_nothing_else():
    code = "import json, sys, wordbet; print(json.dumps([*sys.modules]))"
    loaded = json.loads(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert [name for name in loaded if name.startswith(("wordbet", "numpy", "pydantic"))] == ["wordbet"]
