import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from wordbet.server.foundation.settings import Settings

ROOT = Path(__file__).parents[2]


def test_the_wheel_alone_serves_a_campaign(tmp_path, monkeypatch, new_live_server):
    pytest.importorskip("hatchling")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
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
    # A table, since the wheel has no compiled kernels yet, and those that read JSON Lines take longest to compile.
    lists = [json.loads(line) for line in campaign.oracle(0.25).splitlines()]
    campaign.team().scored("id,word,bet\n" + "".join(f"{each['id']},{each['words'][0]},0.25\n" for each in lists))
    assert "4.00" in live.visitor.page("/campaigns/trial/leaderboard")
    assert live.http.get("/static/wordbet.css").is_success
    assert (tmp_path / "site/wordbet/docs/labs.md").is_file()
