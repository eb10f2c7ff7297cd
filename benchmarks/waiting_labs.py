"""The time of a read while connected labs wait for a worker, beside its time on an idle server. Target: 2 times."""

import multiprocessing
import threading
import time
from pathlib import Path
from typing import NoReturn

import httpx
import numpy as np
from sqlalchemy import select

from benchmarks.serving import SLUG, Stage, open_campaign, page_seconds
from benchmarks.trigram import argument_parser
from wordbet.betservice.protocol import PROTOCOL
from wordbet.cli.output import print_table
from wordbet.client.api import Client, campaign_path
from wordbet.client.connected_model import answer_requests
from wordbet.server.app.job_kinds import JOB_KINDS
from wordbet.server.foundation.settings import Settings
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.live_runs import HANDSHAKE
from wordbet.server.jobs.running import run_job
from wordbet.server.jobs.tables import Job
from wordbet.text.vocabulary import read_vocabulary

# A lab calls again after this long, so labs arrive over such a time, and reads are timed over two.
_CALL_SECONDS = 20
_SECONDS_BETWEEN_READS = 0.05


def main() -> None:
    parser = argument_parser(__doc__, labs=200)
    parser.add_argument("--database-url", default="", help="An empty PostgreSQL database; by default, SQLite.")
    options = parser.parse_args()
    settings = {"items": 10_000, "top": 5000}
    # No worker listens to this broker, so every lab waits as it would behind a long queue.
    with open_campaign(options.data, settings, broker_url="memory://", database_url=options.database_url) as stage:
        idle = _time_reads(stage, _CALL_SECONDS)
        vocabulary = read_vocabulary(stage.organizer.download(SLUG, "vocabulary", stage.folder / "vocabulary.txt"))
        entries = [_enter(stage, f"lab {number}", vocabulary.digest) for number in range(options.labs)]
        _shake_hands(stage.folder, options.database_url)
        labs = multiprocessing.get_context("spawn").Process(target=_wait_as_labs, args=[stage.url, entries])
        labs.start()
        try:
            time.sleep(_CALL_SECONDS + 5)
            busy = _time_reads(stage, 2 * _CALL_SECONDS)
            if not labs.is_alive():
                raise SystemExit("A lab has stopped waiting.")
        finally:
            labs.kill()
    rows = []
    for name, percentile in (("median", 50), ("95th percentile", 95)):
        idle_seconds = np.percentile(idle, percentile)
        busy_seconds = np.percentile(busy, percentile)
        rows.append([name, 1e3 * idle_seconds, 1e3 * busy_seconds, busy_seconds / idle_seconds])
    print_table(["the leaderboard's page", "idle, ms", f"with {options.labs} labs, ms", "ratio"], rows)


def _time_reads(stage: Stage, seconds: float) -> list[float]:
    times = []
    with httpx.Client(base_url=stage.url, timeout=120) as reader:
        page_seconds(reader)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            times.append(page_seconds(reader))
            time.sleep(_SECONDS_BETWEEN_READS)
    return times


def _enter(stage: Stage, team: str, vocabulary_digest: str) -> tuple[str, str]:
    """Return a new team's token, and the id of its connected entry."""
    info = {"protocol": PROTOCOL, "vocabulary": vocabulary_digest}
    token = stage.organizer.add_team(SLUG, team)["token"]
    with Client(stage.url, token) as lab:
        return token, lab.request("POST", campaign_path(SLUG, "connections"), json={"name": "m", "info": info})["id"]


def _shake_hands(data_dir: Path, database_url: str) -> None:
    """Run each entry's first job here, which puts all its chunks of lists in the queue."""
    site = Site(Settings(data_dir=data_dir, database_url=database_url or None))
    with site.transaction() as db:
        job_ids = db.scalars(select(Job.id).where(Job.kind == HANDSHAKE.name)).all()
    for job_id in job_ids:
        run_job(site, JOB_KINDS, job_id)
    site.engine.dispose()


def _wait_as_labs(url: str, entries: list[tuple[str, str]]) -> None:
    """Run the loop of `wordbet connect` for each entry, and end if any of them does."""
    one_has_ended = threading.Event()

    def never_asked(request: httpx.Response) -> NoReturn:
        raise RuntimeError("A waiting lab has been asked something.")

    def wait(token: str, submission_id: str) -> None:
        try:
            answer_requests(Client(url, token), submission_id, never_asked, label="Waiting")
        finally:
            one_has_ended.set()

    for entry in entries:
        threading.Thread(target=wait, args=entry, daemon=True).start()
        time.sleep(_CALL_SECONDS / len(entries))
    one_has_ended.wait()


if __name__ == "__main__":
    main()
