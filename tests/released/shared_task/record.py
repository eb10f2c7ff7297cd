"""Record a shared task's stored formats: `python -m tests.released.shared_task.record VERSION`.

That is a data folder and a backup of a series, with estimated window ranks and a final run that stopped in mid-search;
a text's style; and a study's outcome.
"""

import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.released.states.record import store
from tests.server.clock import Clock
from tests.server.connected_labs import Lab, park_at_once
from tests.server.factories import VOCABULARY, Caller
from tests.server.operations.test_moving_series import task_on
from tests.server.servers import InlineServer
from tests.support import invented_corpus
from wordbet.server.operations.archives import write_archive
from wordbet.studies.prediction.grid import Grid
from wordbet.studies.prediction.material import Material
from wordbet.studies.prediction.trials import run_trials
from wordbet.text.style import STYLE_FILE, DeclaredStyle

SHOWN = [
    "/series/news",
    "/series/news/teams",
    "/series/news/leaderboard",
    *(f"/campaigns/first/{route}" for route in ("leaderboard", "teams", "acceptances", "announcements", "audit")),
]


def study_outcomes(folder):
    grid = Grid(families=["words"], orders=[2], vocabulary_sizes=[30])
    return run_trials([Material("text", invented_corpus(300), seed=0)], grid, folder)


def stop_in_mid_search(server, clock):
    """Leave one final run ended, and one paused with kept replies."""
    campaign = server.campaign("sampled", windows=2, window_sample=8, history=1)
    steady, away = (Lab(campaign.team(name), campaign) for name in ("steady", "away"))
    for lab in (steady, away):
        lab.enter()
        lab.answer()
    steady.caller.start_final_run()
    steady.answer()
    campaign.move("close")
    away.answer(at_most=3)
    away.fetch()
    clock.advance(minutes=14)
    away.fetch()
    return away


def go_on(lab):
    """Return how many requests the rest of the run takes, and the final leaderboard."""
    before = len(lab.answered)
    lab.reconnect()
    lab.answer()
    board = Caller(lab.campaign.server.http).get("/campaigns/sampled/leaderboard").json()
    return {"requests": len(lab.answered) - before, "board": board}


def record(data, folder, archive):
    patches = pytest.MonkeyPatch()
    park_at_once(patches)
    clock = Clock(patches)
    clock.advance(hours=-1)
    server = InlineServer({"data_dir": data})
    task_on(server)
    away = stop_in_mid_search(server, clock)
    expected = {
        "token": server.token,
        "lab": {"token": away.caller.token, "submission": away.submission["id"]},
        "shown": {path: server.organizer.get(path).json() for path in SHOWN},
    }
    store(data, archive)
    write_archive(server.site, folder / "backup.zip")
    expected["finished"] = go_on(away)

    style = DeclaredStyle(vocabulary=VOCABULARY.digest, language="fr", lowercase=True, strip_punctuation=False, top=20)
    style.write(folder / STYLE_FILE)
    study_outcomes(folder / "study")
    for path in sorted(folder.rglob("*.*")):
        archive.write(path, path.relative_to(folder))
    archive.writestr("expected.json", json.dumps(expected))


if __name__ == "__main__":
    with (
        TemporaryDirectory() as data,
        TemporaryDirectory() as folder,
        zipfile.ZipFile(Path(__file__).with_name(f"{sys.argv[1]}.zip"), "x", zipfile.ZIP_LZMA) as archive,
    ):
        record(Path(data), Path(folder), archive)
