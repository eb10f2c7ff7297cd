import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from wordbet.server.foundation.settings import Settings

ROOT = Path(__file__).parents[2]
HAND_OUT = """
import sys
from wordbet.server.operations import wheel

assert wheel.__file__.startswith(sys.argv[1])
sys.stdout.buffer.write(wheel.own_wheel())
"""
# By their names in a wheel.
STRAYS = [
    ".env",
    "token.txt",
    "notes.md",
    "cli/main.py~",
    "cli/main.py.orig",
    "cli/.#main.py",
    "cli/._main.py",
    "cli/.ipynb_checkpoints/main-checkpoint.py",
    "game/__pycache__/lists.score-1.py311.nbi",
    "game/__pycache__/lists.cpython-311.pyc",
    "server/pages/static/key.pem",
    "docs/answers.txt",
    "docs/.labs.md.swp",
    "migrations/dump.sql",
]
LOOKALIKES = ["local_secrets.py", "lm/baselines/system_a/examples/answers.txt", "docs/passwords.md"]


@pytest.fixture(scope="module")
def built_wheel(tmp_path_factory):
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("built")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def checkout(tmp_path):
    for name in ("app", "docs", "migrations"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def leave(names, package, root):
    for name in names:
        path = (root if name.startswith(("docs/", "migrations/")) else package) / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("SECRET = 1\n")


def handed_out_from(folder):
    command = [sys.executable, "-c", HAND_OUT, folder]
    return io.BytesIO(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder)}))


def assert_same_files(handed_out, built, but):
    with zipfile.ZipFile(handed_out) as ours, zipfile.ZipFile(built) as theirs:
        assert sorted(ours.namelist()) == sorted(theirs.namelist())
        different = {name for name in theirs.namelist() if ours.read(name) != theirs.read(name)}
        assert {name.partition(".dist-info/")[2] or name for name in different} <= but


def test_an_installed_server_hands_out_the_built_wheels_files(built_wheel, tmp_path):
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "--target"]
    subprocess.run([*install, tmp_path, built_wheel], check=True, capture_output=True)
    leave(STRAYS + LOOKALIKES, tmp_path / "wordbet", tmp_path / "wordbet")
    # These two name the program that made the wheel.
    assert_same_files(handed_out_from(tmp_path), built_wheel, but={"WHEEL", "RECORD"})


def test_a_clone_hands_out_the_built_wheels_files(built_wheel, checkout):
    if not shutil.which("git"):
        pytest.skip("needs Git")
    # Inside a hook of Git, its variables would lead to the project's own repository.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for arguments in (["init", "--quiet"], ["add", "."]):
        subprocess.run(["git", *arguments], cwd=checkout, env=environment, check=True)
    leave(STRAYS + LOOKALIKES, checkout / "app/wordbet", checkout)
    # An editable install keeps the README of its day.
    assert_same_files(handed_out_from(checkout / "app"), built_wheel, but={"WHEEL", "RECORD", "METADATA"})


def test_a_copy_without_git_hands_out_the_built_wheels_files(built_wheel, checkout):
    leave(STRAYS, checkout / "app/wordbet", checkout)
    assert_same_files(handed_out_from(checkout / "app"), built_wheel, but={"WHEEL", "RECORD", "METADATA"})


def test_the_wheel_alone_serves_a_campaign(built_wheel, tmp_path, monkeypatch, new_live_server):
    with zipfile.ZipFile(built_wheel) as wheel:
        wheel.extractall(tmp_path / "site")
    # They are used only if the wheel's code is the same. `make test-install` compiles them from a wheel.
    for kernel in ROOT.glob("app/wordbet/**/__pycache__/*.nb[ci]"):
        copy = tmp_path / "site" / kernel.relative_to(ROOT / "app")
        if copy.parents[1].is_dir():
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(kernel, copy)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    data = tmp_path / "data"
    code = "import wordbet; print(wordbet.__file__); from wordbet.cli.main import main; main()"
    command = [sys.executable, "-c", code, "admin", "token"]
    migrated = subprocess.check_output(command, env=os.environ | {"WORDBET_DATA_DIR": str(data)}, text=True)
    assert migrated.startswith(str(tmp_path / "site"))

    silence = Settings.model_fields["job_silence_seconds"].default
    live = new_live_server("one-machine", data_dir=data, job_silence_seconds=silence)
    campaign = live.campaign()
    # A table, since the kernels may not be compiled yet, and those that read JSON Lines take longest to compile.
    lists = [json.loads(line) for line in campaign.oracle(0.25).splitlines()]
    campaign.team().scored("id,word,bet\n" + "".join(f"{each['id']},{each['words'][0]},0.25\n" for each in lists))
    assert "4.00" in live.visitor.page("/campaigns/trial/leaderboard")
    assert live.http.get("/static/wordbet.css").is_success
    assert (tmp_path / "site/wordbet/docs/labs.md").is_file()
