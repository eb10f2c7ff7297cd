"""Deadline day: 50 teams upload at once, past their quota, while others read the leaderboard."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import httpx
import numpy as np

from benchmarks.serving import SLUG, Stage, open_campaign, page_seconds
from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table
from wordbet.formats.writers import write_submission
from wordbet.lm.prediction import predict
from wordbet.studies.entrants import await_scores

_QUOTA = 2
_TRIES = 3
_READERS = 4
_READER_PAUSE = 0.25
_IDLE_SECONDS = 15


@contextmanager
def reading(url: str) -> Iterator[list[float]]:
    """Yield the seconds that each view of the page took meanwhile. A view that fails ends the benchmark."""
    seconds: list[float] = []
    ended = threading.Event()

    def read() -> None:
        with httpx.Client(base_url=url, timeout=600) as reader:
            while not ended.wait(_READER_PAUSE):
                seconds.append(page_seconds(reader))

    with ThreadPoolExecutor(_READERS) as pool:
        readers = [pool.submit(read) for _ in range(_READERS)]
        try:
            yield seconds
        finally:
            ended.set()
    for reader in readers:
        reader.result()


def upload(http: httpx.Client, path: Path, token: str) -> httpx.Response:
    with path.open("rb") as file:
        return http.post(
            f"/api/v1/campaigns/{SLUG}/submissions?name=system",
            content=iter(partial(file.read, 2**20), b""),
            headers={"Authorization": f"Bearer {token}"},
        )


def await_all(stage: Stage, ids: list[str]) -> None:
    if len({await_scores(stage.organizer, each)["all"]["pp_sh"] for each in ids}) != 1:
        raise SystemExit("One file got different scores.")


def rush(stage: Stage, path: Path, teams: int) -> list[float]:
    tokens = [stage.organizer.add_team(SLUG, f"team {team}")["token"] for team in range(teams)] * _TRIES
    with (
        httpx.Client(base_url=stage.url, timeout=3600, limits=httpx.Limits(max_connections=None)) as http,
        reading(stage.url) as loaded,
        ThreadPoolExecutor(len(tokens)) as pool,
    ):
        start = time.perf_counter()
        replies = list(pool.map(partial(upload, http, path), tokens))
        uploaded = time.perf_counter() - start
        statuses = Counter((token, reply.status_code) for token, reply in zip(tokens, replies, strict=True))
        if any((statuses[token, 202], statuses[token, 429]) != (_QUOTA, _TRIES - _QUOTA) for token in tokens):
            raise SystemExit(f"Quotas were not exact: {Counter(reply.status_code for reply in replies)}")
        await_all(stage, ids := [reply.json()["id"] for reply in replies if reply.is_success])
        scored = time.perf_counter() - start
    with reading(stage.url) as idle:
        time.sleep(_IDLE_SECONDS)
    throughput = 60 * len(ids) / scored
    return [uploaded, scored, *(1e3 * float(np.percentile(each, 95)) for each in (loaded, idle)), throughput]


def main() -> None:
    options = arguments(__doc__, teams=50, items=10_000, top=1000)
    model, _ = trigram(options.data)
    rows = []
    for workers in (1, 2):
        settings = {"items": options.items, "top": options.top, "total_quota": _QUOTA}
        with open_campaign(options.data, settings, workers=workers) as stage:
            path = stage.folder / "lists.parquet"
            write_submission(path, predict(model, stage.items.ids, stage.items.contexts, options.top), model.vocabulary)
            size = path.stat().st_size >> 20
            rows.append([workers, *rush(stage, path, options.teams)])
    title = (
        f"{options.teams} teams send {_TRIES} files of {size} MiB each: no 5xx, quotas of {_QUOTA} exact, all scored"
    )
    header = ["workers", "all stored, s", "all scored, s", "readers' p95, ms", "idle p95, ms", "files a minute"]
    print_table(header, rows, title)


if __name__ == "__main__":
    main()
