"""Record a release for the tests beside this file: `python -m tests.released.record VERSION`."""

import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests import interface
from tests.server.bet_services import bet_service
from tests.server.factories import TRAINING
from tests.server.servers import InlineServer
from tests.support import invented_corpus, vocabulary_of
from wordbet.lm.kinds import KINDS, train
from wordbet.lm.storage import save_model
from wordbet.server.foundation.settings import Settings
from wordbet.server.operations.archives import write_archive
from wordbet.server.subjects.campaigns.settings import CampaignSettings

CONTEXT = ["w7", "w0", "w1"]


def names_of(server):
    settings = {"variables": set(Settings.model_fields), "campaign settings": set(CampaignSettings.model_fields)}
    return interface.commands() | interface.routes(server) | interface.python_names() | settings


def store_campaign(server, folder):
    campaign = server.campaign(windows=4, practice=3, private_share=0.5)
    team = campaign.team()
    team.scored(name="upload")
    fields = {"data": {"kind": "katz"}, "files": {"training": TRAINING.encode()}}
    server.organizer.post(f"{campaign.path}/baselines", **fields)
    server.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": "misspelled"})
    with bet_service() as service:
        team.finished(team.register(service.url))
    with server.site.engine.begin() as connection:
        # A worker's name holds that of its machine.
        connection.exec_driver_sql("UPDATE jobs SET worker = 'stopped' WHERE worker IS NOT NULL")
    write_archive(server.site, folder / "backup.zip")
    write_archive(server.site, folder / "campaign.zip", slug=campaign.slug)
    return {"team_token": team.token, "rows": campaign.board()}


def store_models(folder):
    text, bets = invented_corpus(40, 12), {}
    for kind in KINDS:
        options = {"mdi": {"prior": folder / "cache.model"}, "word-domain": {"frequent": 3}}.get(kind, {})
        model = train(kind, text, vocabulary_of(text, 10), **options)
        save_model(model, folder / f"{kind}.model")
        bets[kind] = model.distribution(CONTEXT).tolist()
    return bets


if __name__ == "__main__":
    with TemporaryDirectory() as data, TemporaryDirectory() as name:
        folder, server = Path(name), InlineServer({"data_dir": data, "endpoint_allow": "127.0.0.1/32"})
        expected = {"campaign": store_campaign(server, folder), "bets": store_models(folder)}
        expected["names"] = {key: sorted(names) for key, names in names_of(server).items()}
        (folder / "expected.json").write_text(json.dumps(expected))
        with zipfile.ZipFile(Path(__file__).with_name(f"{sys.argv[1]}.zip"), "x", zipfile.ZIP_LZMA) as release:
            for path in sorted(folder.iterdir()):
                release.write(path, path.name)
