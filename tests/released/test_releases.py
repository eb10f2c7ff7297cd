"""What each release offered still works, and what it stored still opens."""

import json
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.released.comparing import assert_still_holds
from tests.released.record import CONTEXT, names_of
from tests.server.factories import Caller
from wordbet.lm.storage import load_model
from wordbet.server.operations.archives import read_archive


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.zip")), ids=lambda path: path.stem)
def expected(request, tmp_path):
    with zipfile.ZipFile(request.param) as release:
        release.extractall(tmp_path)
    return json.loads((tmp_path / "expected.json").read_text())


@pytest.mark.parametrize("folder", [".", "shared_task", "byte_game"])
def test_this_release_is_recorded(folder):
    assert (Path(__file__).parent / folder / f"{version('wordbet')}.zip").is_file()


def test_no_command_flag_route_argument_or_setting_is_gone(expected, new_server):
    now = names_of(new_server("one-machine"))
    assert {name: gone for name, parts in expected["names"].items() if (gone := set(parts) - now[name])} == {}


def test_models_open_with_their_bets(expected, tmp_path):
    for kind, bets in expected["bets"].items():
        assert load_model(tmp_path / f"{kind}.model").distribution(CONTEXT) == pytest.approx(bets), kind


@pytest.mark.parametrize("kind", ["backup", "campaign"])
def test_archives_open_whole(expected, server, tmp_path, kind):
    read_archive(server.site, tmp_path / f"{kind}.zip", kind=kind)
    team, rows = Caller(server.http, expected["campaign"]["team_token"]), expected["campaign"]["rows"]
    upload = next(row["submission_id"] for row in rows if row["kind"] == "upload")
    for _ in ("from the stored rows", "from the stored upload"):
        for now, then in zip(team.get("/campaigns/trial/leaderboard").json()["rows"], rows, strict=True):
            assert_still_holds(now, then)
        finished_before = team.get(f"/submissions/{upload}").json()["finished_at"]
        server.organizer.post(f"/submissions/{upload}/rescore")
        server.work()
        # A rescoring that fails leaves the earlier scores standing, so they alone prove nothing.
        rescored = team.get(f"/submissions/{upload}").json()
        assert (rescored["status"], rescored["error"], rescored["busy"]) == ("scored", None, False)
        assert rescored["finished_at"] != finished_before
