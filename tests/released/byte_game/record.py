"""Record the byte game's stored formats: `python -m tests.released.byte_game.record VERSION`.

That is a data folder and a backup with a baseline, a shared training text, an ended final run and one that stopped in
mid-play; a `byte-ngram` model; and the work that `evaluate --out` keeps in each game.
"""

import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.offline.models import evaluated
from tests.released.states.record import store
from tests.server.clock import Clock
from tests.server.connected_labs import park_at_once
from tests.server.factories import json_lines
from tests.server.games.bytes.labs import Bigram, ByteCampaign, documents, scored
from tests.server.servers import InlineServer
from tests.support import corpus_of, invented_text, vocabulary_of
from wordbet.lm.kinds import train, train_on_documents
from wordbet.lm.storage import save_model
from wordbet.server.jobs.uptime import UptimeKeeper
from wordbet.server.operations.archives import write_archive
from wordbet.text.documents import documents_of

RESULT_MEMBERS = ("game", "signature", "failures", "systems")


def stop_in_mid_play(server):
    """Return a campaign, a lab whose final run has ended, and one that has left its own unfinished."""
    training = json_lines(documents(seed=99))
    campaign = ByteCampaign(server, files={"training": training}, share_training=True, practice=2)
    server.organizer.post(f"{campaign.path}/baselines", data={"kind": "byte-ngram", "options": '{"order": 3}'})
    steady = scored(campaign, "steady", model=Bigram(seed=1))
    steady.final()
    away = scored(campaign, "away", model=Bigram(tokenised=True))
    away.final(turns=5)
    return campaign, steady, away


def shown_by(organizer, paths):
    shown = {}
    for path in paths:
        reply = organizer.get(path)
        is_json = reply.headers["Content-Type"] == "application/json"
        shown[path] = reply.json() if is_json else reply.text
    return shown


def record_campaign(data, folder, archive):
    patches = pytest.MonkeyPatch()
    park_at_once(patches)
    Clock(patches).advance(hours=-1)
    server = InlineServer({"data_dir": data})
    UptimeKeeper(server.site).note()
    campaign, steady, away = stop_in_mid_play(server)
    routes = ("leaderboard?share=public", "leaderboard?share=private", "passages", "practice/passages", "training")
    paths = [f"{campaign.path}/{route}" for route in (*routes, "audit")]
    store(data, archive)
    write_archive(server.site, folder / "backup.zip")
    return {
        "token": server.token,
        "lab": {"token": away.caller.token, "submission": away.submission["id"]},
        "ended": steady.submission["id"],
        "private_texts": campaign.texts("private"),
        "shown": shown_by(server.organizer, paths),
    }


def evaluations(folder):
    """Return the result of each game, from the files and any kept work in `folder`."""
    texts = [document["text"] for document in documents()]
    of_bytes, _ = evaluated(texts, {"n-gram": folder / "bytes.model"}, out=folder / "kept")
    options = {"game": "words", "vocabulary": folder / "vocabulary.txt", "items": 30, "top": 10, "seed": 1}
    of_words, _ = evaluated(folder / "test.txt", {"trigram": folder / "words.model"}, out=folder / "kept", **options)
    return [{name: getattr(result, name) for name in RESULT_MEMBERS} for result in (of_bytes, of_words)]


def record_evaluations(folder):
    training = documents_of([document["text"] for document in documents(seed=99)])
    save_model(train_on_documents("byte-ngram", training, order=3), folder / "bytes.model")
    text = corpus_of(invented_text(300))
    vocabulary = vocabulary_of(text)
    vocabulary.write(folder / "vocabulary.txt")
    save_model(train("kneser-ney", text, vocabulary), folder / "words.model")
    (folder / "test.txt").write_text(invented_text(100, seed=1))
    return evaluations(folder)


if __name__ == "__main__":
    with (
        TemporaryDirectory() as data,
        TemporaryDirectory() as name,
        zipfile.ZipFile(Path(__file__).with_name(f"{sys.argv[1]}.zip"), "x", zipfile.ZIP_LZMA) as archive,
    ):
        folder = Path(name)
        expected = record_campaign(Path(data), folder, archive)
        expected["evaluations"] = record_evaluations(folder)
        for path in sorted(folder.rglob("*.*")):
            archive.write(path, path.relative_to(folder))
        archive.writestr("expected.json", json.dumps(expected))
