"""The light wheel, run as a lab has it: installed, and with no heavy package to import."""

import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from email import message_from_bytes

import pytest
import zstandard

from wordbet.base.installation import full_requirement, install_advice, light_requirement
from wordbet.server.operations.wheel import own_wheel, wheel_name

HEAVY = """
    alembic cachetools email_validator fastapi llvmlite matplotlib numba obstore prometheus_client pwdlib pyarrow
    pydantic_settings pydivsufsort python_multipart scipy sentencex sqlalchemy starlette uvicorn zstandard
"""
URL = "https://wordbet.example.org/install/light.whl"
LINE = f'pip install "wordbet[full] @ {URL}"'
# It prints the exit of each command, so that one process serves them all.
COMMANDS = """
import sys
from wordbet.cli.main import main

for command in sys.argv[1:]:
    sys.argv = ["wordbet", *command.split()]
    try:
        main()
    except SystemExit as end:
        print("\\0", end.code or "", "\\0", sep="")
"""
MODELS = """
import numpy as np

class Even:
    def logits(self, tokens):
        return np.zeros((*tokens.shape, 256))

class OnLowBytes:
    def begin(self, count):
        return np.tile(np.repeat([0.0, -1000.0], 128), (count, 1))

    def step(self, lanes, tokens):
        return self.begin(len(lanes))

class NeedsScipy:
    def logits(self, tokens):
        import scipy
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("light")
    with zipfile.ZipFile(io.BytesIO(own_wheel(light=True))) as wheel:
        # The code stays the checkout's, which is compiled already.
        wheel.extractall(folder, [name for name in wheel.namelist() if ".dist-info/" in name])
    [metadata] = folder.glob("*.dist-info")
    (metadata / "direct_url.json").write_text(json.dumps({"url": URL, "archive_info": {}}))
    (folder / "mine.py").write_text(MODELS)
    return folder


@pytest.fixture
def python(site, tmp_path):
    def run(code, *arguments):
        blocking = f"import sys; sys.modules.update(dict.fromkeys({HEAVY.split()}))\n"
        path = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])
        command = [sys.executable, "-c", blocking + code, *arguments]
        environment = os.environ | {"PYTHONPATH": path}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    (tmp_path / "text.txt").write_text("One line of text.\n")
    return run


def outputs_and_errors(python, *commands):
    parts = python(COMMANDS, *commands).split("\0")
    return parts[:-1:2], parts[1::2]


def contents_of(wheel):
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        return {name.partition(".dist-info/")[2] or name: archive.read(name) for name in archive.namelist()}


def test_the_light_wheel_only_moves_heavy_requirements_to_an_extra():
    assert "light" in wheel_name(light=True) and "light" not in wheel_name()
    light, full = contents_of(own_wheel(light=True)), contents_of(own_wheel())
    assert light.keys() == full.keys()
    assert {name for name in full if light[name] != full[name]} == {"METADATA", "RECORD", "WHEEL"}
    ours, theirs = message_from_bytes(light["METADATA"]), message_from_bytes(full["METADATA"])
    assert ours.get_all("Provides-Extra") == [*theirs.get_all("Provides-Extra"), "full"]
    stated = ours.get_all("Requires-Dist")
    assert [each.removesuffix("; extra == 'full'") for each in stated] == theirs.get_all("Requires-Dist")
    required = " ".join(each for each in stated if "extra" not in each).replace("-", "_")
    assert "numpy" in required and not [name for name in HEAVY.split() if name in required]


def test_a_requirement_keeps_its_own_condition():
    full = "numba>=1; os_name == 'nt' or os_name == 'posix'"
    light = "numba>=1; (os_name == 'nt' or os_name == 'posix') and extra == 'full'"
    assert light_requirement(full) == light
    assert full_requirement(light) == full


def test_a_server_installed_from_the_light_wheel_still_hands_out_the_full_one(python):
    code = "from wordbet.server.operations.wheel import own_wheel; print(own_wheel().hex())"
    assert contents_of(bytes.fromhex(python(code)))["METADATA"] == contents_of(own_wheel())["METADATA"]


def test_the_byte_game_needs_no_heavy_package(python, tmp_path):
    records = "".join(json.dumps({"text": f"Text number {number}."}) + "\n" for number in range(40))
    (tmp_path / "text.jsonl.zst").write_bytes(zstandard.compress(records.encode()))
    files = "--out kept --report report.html --csv table.csv --latex table.tex --rows rows.jsonl"
    outputs, errors = outputs_and_errors(
        python,
        f"evaluate text.jsonl.zst python:mine:Even python:mine:OnLowBytes --json {files}",
        "evaluate text.txt python:mine:Even --step",
        "--help",
        "join Lab --campaign trial --contact lab@example.org --server no-url",
        "leaderboard --campaign trial --server no-url",
    )
    assert errors[:3] == ["", "", ""]
    systems = json.loads(outputs[0])["systems"]
    assert [each["bits_per_byte"] for each in systems] == pytest.approx([7, 8], abs=1e-3)
    assert [each["indistinct_from"] for each in systems] == [[], []]
    assert "8.0000" in outputs[1] and "8.0000" in (tmp_path / "report.html").read_text()
    assert all("must be a URL" in error for error in errors[3:])


def test_what_needs_more_names_the_line_that_installs_it(python, tmp_path):
    (tmp_path / "text.parquet").write_bytes(b"PAR1" + bytes(20) + b"PAR1")
    (tmp_path / "bytes.model").write_bytes(b"PK")
    outputs, errors = outputs_and_errors(
        python,
        "evaluate text.txt python:mine:Even --chart chart.svg",
        "evaluate text.txt python:mine:Even --rows rows.parquet",
        "evaluate text.txt python:mine:Even bytes.model",
        "evaluate text.parquet python:mine:Even",
        "evaluate text.txt bytes.model --game words --training text.txt",
        "train byte-ngram text.txt --out new.model",
        "serve --port 0",
        "evaluate text.txt gpt2",
        "evaluate text.txt python:mine:NeedsScipy",
    )
    *of_the_rest, of_a_slip, of_the_users_import = errors
    assert [error[-len(LINE) :] for error in of_the_rest] == [LINE] * 7
    assert ["8.0000" in output for output in outputs[:3]] == [False, False, True]
    assert "write hf:gpt2" in of_a_slip
    assert "mine.py, line" in of_the_users_import


def test_python_imports_what_a_lab_needs_and_names_the_line_for_more(python):
    code = """
import wordbet.betservice.protocol, wordbet.betservice.transport, wordbet.lm.adapters.loader, mine
from wordbet.base.errors import WordbetError

result = wordbet.evaluate("text.txt", mine.Even, quiet=True)
for call in (
    lambda: result.write_chart("chart.svg"),
    lambda: wordbet.evaluate("text.txt", mine.Even, game="words", training="text.txt"),
    lambda: wordbet.score("lists.jsonl", "answers.jsonl", "vocabulary.txt"),
):
    try:
        call()
    except WordbetError as error:
        print(error)
"""
    assert python(code).count(LINE) == 3


@pytest.mark.parametrize(
    ("name", "content", "line"),
    [
        ("INSTALLER", "uv", f"uv {LINE}"),
        ("direct_url.json", '{"url": "file:///gone/light.whl"}', '"numba>='),
        ("METADATA", "Name: wordbet\nRequires-Dist: numba>=7\n", 'pip install "numba>=7"'),
    ],
)
def test_the_line_fits_how_wordbet_was_installed(site, tmp_path, monkeypatch, name, content, line):
    [metadata] = site.glob("*.dist-info")
    shutil.copytree(metadata, tmp_path / metadata.name)
    (tmp_path / metadata.name / name).write_text(content)
    monkeypatch.syspath_prepend(tmp_path)
    assert line in install_advice(ModuleNotFoundError(name="numba.core"))
    assert install_advice(ModuleNotFoundError(name="theirs")) is None
