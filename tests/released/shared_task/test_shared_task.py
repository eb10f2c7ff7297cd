"""What a release stored of a shared task opens, and its final run goes on."""

import json
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.released.comparing import assert_still_holds
from tests.released.shared_task.record import go_on, study_outcomes
from tests.server.connected_labs import Lab, park_at_once
from tests.server.factories import VOCABULARY, Caller
from tests.server.servers import InlineServer
from wordbet.server.operations.archives import read_archive
from wordbet.studies.prediction import trials
from wordbet.text.style import declared_style


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def expected(request, tmp_path, monkeypatch):
    park_at_once(monkeypatch)
    with zipfile.ZipFile(request.param) as release:
        release.extractall(tmp_path)
    recorded = json.loads((tmp_path / "expected.json").read_text())
    if request.param.stem == "0.2.0":
        # It counted the second round as missed, although that is still open.
        recorded["shown"]["/series/news/leaderboard"]["rows"][0]["missed_rounds"] = 0
    return recorded


def assert_goes_on(server, expected):
    for path, shown in expected["shown"].items():
        assert_still_holds(Caller(server.http, expected["token"]).get(path).json(), shown)
    lab = Lab(Caller(server.http, expected["lab"]["token"]), SimpleNamespace(server=server))
    lab.submission = {"id": expected["lab"]["submission"]}
    finished = go_on(lab)
    assert_still_holds(finished, expected["finished"])
    assert [row["scores"]["windows"]["estimated"] > 0 for row in finished["board"]["rows"]] == [True, True]


def test_the_data_folder(expected, tmp_path):
    with closing(InlineServer({"data_dir": tmp_path})) as server:
        assert_goes_on(server, expected)


def test_the_backup(expected, server, tmp_path):
    read_archive(server.site, tmp_path / "backup.zip", kind="backup")
    assert_goes_on(server, expected)


def test_the_style_of_a_text(expected, tmp_path):
    style = declared_style(tmp_path / "vocabulary.txt", VOCABULARY)
    assert (style.language, style.lowercase, style.strip_punctuation, style.top) == ("fr", True, False, 20)


def test_a_study_resumes_without_training(expected, tmp_path, monkeypatch):
    monkeypatch.delattr(trials, "_measure")
    assert len(study_outcomes(tmp_path / "study")) == len(list((tmp_path / "study").iterdir())) > 0
