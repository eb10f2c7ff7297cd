"""What a release stored of the byte game opens, and its final run goes on."""

import csv
import io
import json
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.released.byte_game.record import evaluations, shown_by
from tests.released.comparing import assert_still_holds
from tests.server.connected_labs import park_at_once
from tests.server.factories import Caller
from tests.server.games.bytes.labs import Bigram, Lab, rate
from tests.server.servers import InlineServer
from wordbet.server.jobs.uptime import UptimeKeeper
from wordbet.server.operations.archives import read_archive


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def expected(request, tmp_path, monkeypatch):
    park_at_once(monkeypatch)
    with zipfile.ZipFile(request.param) as release:
        release.extractall(tmp_path)
    return json.loads((tmp_path / "expected.json").read_text())


def assert_goes_on(server, expected):
    # As a real server does when it starts, so that the time since the recording is not the lab's silence.
    UptimeKeeper(server.site).note()
    organizer = Caller(server.http, expected["token"])
    assert_still_holds(shown_by(organizer, expected["shown"]), expected["shown"])

    tokens = organizer.get(f"/submissions/{expected['ended']}/tokens.csv")
    rows = csv.DictReader(io.StringIO(tokens.text))
    stored_bits = [float(row["bits"]) for row in rows if row["share"] == "private"]
    by_hand = [bits for text in expected["private_texts"] for bits in Bigram(seed=1).bits_of_each(text)]
    assert stored_bits == pytest.approx(by_hand, abs=1e-5)

    model = Bigram(tokenised=True)
    lab = Lab(Caller(server.http, expected["lab"]["token"]), SimpleNamespace(server=server), model)
    lab.submission = {"id": expected["lab"]["submission"]}
    lab.reconnect()
    lab.play()
    finished = organizer.get(lab.path, params={"share": "private"}).json()
    assert rate(finished) == pytest.approx(model.bits_per_byte(expected["private_texts"]), abs=1e-6)


def test_the_data_folder(expected, tmp_path):
    with closing(InlineServer({"data_dir": tmp_path})) as server:
        assert_goes_on(server, expected)


def test_the_backup(expected, server, tmp_path):
    read_archive(server.site, tmp_path / "backup.zip", kind="backup")
    assert_goes_on(server, expected)


def test_models_and_kept_work_give_the_same_evaluations(expected, tmp_path):
    assert_still_holds(json.loads(json.dumps(evaluations(tmp_path))), expected["evaluations"])
