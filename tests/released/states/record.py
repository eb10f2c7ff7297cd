"""How `0.1.0.zip` in this folder was made: a data folder with a campaign in each state, and its leaderboards.

It runs in a checkout of that release, as `PYTHONPATH=.:app python record.py OUT.zip`.
"""

import json
import sqlite3
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

from tests.server.bet_services import bet_service
from tests.server.factories import TRAINING, json_lines
from tests.server.servers import InlineServer
from wordbet.server.jobs.claims import claim
from wordbet.server.jobs.running import run_job

PRIVATE = {"private_share": 0.5, "windows": 4, "max_rank": 500}
# The private half makes two chunks.
TWO_CHUNKS = PRIVATE | {"windows": 44}


class Story:
    """A campaign with a scored upload and a scored endpoint. Only its own jobs run."""

    def __init__(self, server, service, slug, **settings):
        self.server = server
        self.campaign = server.campaign(slug, **settings)
        self.team = self.campaign.team()
        self.team.submit(name="upload")
        self.endpoint = self.team.register(service.url)
        self.work()

    def waiting(self):
        query = """
            SELECT jobs.id FROM jobs JOIN campaigns ON campaigns.id = campaign_id
            WHERE status = 'queued' AND slug = ? ORDER BY jobs.created_at
        """
        with self.server.site.engine.connect() as connection:
            return connection.exec_driver_sql(query, (self.campaign.slug,)).scalars().all()

    def step(self):
        run_job(self.server.site, self.waiting()[0])

    def work(self):
        while self.waiting():
            self.step()

    def close(self):
        self.campaign.move("close")
        return self

    def rescore(self):
        self.server.organizer.post(f"/submissions/{self.endpoint['id']}/rescore")


def tell_stories(server, service):
    def story(slug, **settings):
        return Story(server, service, slug, **settings)

    released = story("released", **PRIVATE, query_budget=5)
    fields = {"data": {"kind": "katz"}, "files": {"training": TRAINING.encode()}}
    server.organizer.post(f"{released.campaign.path}/baselines", **fields)
    released.close().work()
    released.campaign.move("release")

    story("closed", windows=4, max_rank=500).close()
    story("final-run-ended", **PRIVATE).close().work()

    own = story("own-vocabularies", own_vocabularies=True)
    own.team.put(f"{own.campaign.path}/systems/small/vocabulary", content="w0\n")
    lists = ({"id": item, "words": ["<unk>", "w0"], "bets": [0.75, 0.25]} for item in own.campaign.answers)
    own.team.submit(json_lines(lists), "small")
    own.close().work()

    failed = story("final-run-failed", **TWO_CHUNKS).close()
    failed.step()
    service.broken_path = "/expand"
    failed.work()
    service.broken_path = None

    again = story("final-run-repeated", **PRIVATE).close()
    again.work()
    again.rescore()

    story("final-run-queued", **PRIVATE).close()

    halfway = story("final-run-halfway", **TWO_CHUNKS).close()
    halfway.step()
    interrupted = halfway.waiting()[0]
    with server.site.transaction() as db:
        claim(db, job_id=interrupted, worker="stopped")

    late = story("closed-with-work", private_share=0.5)
    late.team.submit(late.campaign.oracle(0.5), "late")
    late.close()

    busy = story("open", **PRIVATE, closes_at="2099-06-30")
    busy.team.register(service.url, "halfway")
    busy.step()
    busy.step()
    busy.team.submit(busy.campaign.oracle(0.5), "waiting")

    unswept = story("past-its-deadline", **PRIVATE)
    unswept.campaign.change(closes_at=(datetime.now(UTC) + timedelta(seconds=2)).isoformat())
    sleep(3)

    server.campaign("draft", "draft")
    return failed, interrupted


def boards(server):
    slugs = [campaign["slug"] for campaign in server.organizer.get("/campaigns").json()]
    return {slug: server.organizer.get(f"/campaigns/{slug}/leaderboard").json()["rows"] for slug in slugs}


def store(data, archive):
    database = sqlite3.connect(data / "wordbet.sqlite", isolation_level=None)
    # A worker's name holds that of its machine.
    database.execute("UPDATE jobs SET worker = 'stopped' WHERE worker IS NOT NULL")
    with TemporaryDirectory() as folder:
        database.execute("VACUUM INTO ?", (f"{folder}/copy",))
        archive.write(f"{folder}/copy", "wordbet.sqlite")
    for path in sorted((data / "files").rglob("*")):
        if path.is_file():
            archive.write(path, path.relative_to(data))


if __name__ == "__main__":
    with (
        TemporaryDirectory() as data,
        bet_service() as service,
        zipfile.ZipFile(sys.argv[1], "x", zipfile.ZIP_LZMA) as archive,
    ):
        server = InlineServer({"data_dir": data, "endpoint_allow": "127.0.0.1/32"})
        failed, interrupted = tell_stories(server, service)
        expected = {"token": server.token, "url": service.url, "stored": boards(server)}
        store(Path(data), archive)
        # What the release itself makes of these campaigns, with a service that is well again.
        with server.site.engine.begin() as connection:
            connection.exec_driver_sql("UPDATE jobs SET status = 'queued' WHERE id = ?", (interrupted,))
        failed.rescore()
        server.work()
        archive.writestr("expected.json", json.dumps(expected | {"finished": boards(server)}))
