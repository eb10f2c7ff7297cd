"""What the server's benchmarks share: a real `wordbet serve`, and a campaign on it."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import numpy as np

from wordbet.client.api import Client
from wordbet.formats.items import Items, read_items
from wordbet.formats.writers import write_submission
from wordbet.game.words.blocks import ListBlock
from wordbet.studies.entrants import await_scores
from wordbet.text.vocabulary import Vocabulary

SLUG = "benchmark"
PAGE = f"/campaigns/{SLUG}/leaderboard"
_TEAMS_AT_ONCE = 8


@dataclass(frozen=True)
class Stage:
    url: str
    organizer: Client
    items: Items
    folder: Path


@contextmanager
def open_campaign(data: Path, settings: dict[str, Any], **server_settings: object) -> Iterator[Stage]:
    """Open one of the word game, on a server of its own."""
    with serving(**server_settings) as (url, organizer, folder):
        files = data / "test.txt.xz", data / "vocabulary.txt"
        organizer.create_campaign(SLUG, files[0], vocabulary=files[1], settings={"seed": 1} | settings)
        organizer.request("POST", f"/campaigns/{SLUG}/open")
        items = read_items(organizer.download(SLUG, "items", folder / "items.jsonl"))
        yield Stage(url, organizer, items, folder)


@contextmanager
def serving(**server_settings: object) -> Iterator[tuple[str, Client, Path]]:
    """Yield a new server's URL, an organizer's client, and its data folder. The settings become WORDBET_* variables."""
    with TemporaryDirectory(prefix="wordbet-benchmark-") as name:
        folder = Path(name)
        wordbet = [sys.executable, "-m", "wordbet"]
        environment = {key: value for key, value in os.environ.items() if not key.startswith("WORDBET_")}
        # Every team comes from one address here.
        environment |= {"WORDBET_DATA_DIR": name, "WORDBET_REQUESTS_PER_MINUTE": "0"}
        environment |= {f"WORDBET_{key.upper()}": str(value) for key, value in server_settings.items()}
        token = subprocess.check_output([*wordbet, "admin", "token"], env=environment, text=True)
        command = [*wordbet, "serve", "--port", "0"]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=log, text=True) as server,
        ):
            try:
                assert server.stdout
                url = server.stdout.readline().split()[1].rstrip("/")
                with Client(url, token) as organizer:
                    yield url, organizer, folder
            finally:
                server.terminate()


def enter_systems(stage: Stage, block: ListBlock, vocabulary: Vocabulary, numbers: range) -> None:
    """Have a team for each number send the lists, with their bets lowered at random, and wait for all scores."""

    def enter(number: int) -> None:
        assert block.bets is not None
        random = np.random.default_rng(number)
        bets = block.bets * random.uniform(random.uniform(0.2, 1), 1, len(block.bets))
        path = stage.folder / f"{number}.parquet"
        write_submission(path, [replace(block, bets=bets)], vocabulary)
        token = stage.organizer.add_team(SLUG, f"team {number}")["token"]
        with Client(stage.url, token) as lab:
            await_scores(lab, lab.submit(SLUG, path, name=f"system {number}")["id"])
        path.unlink()

    with ThreadPoolExecutor(_TEAMS_AT_ONCE) as pool:
        list(pool.map(enter, numbers))


def exclude(stage: Stage, item: int) -> None:
    stage.organizer.request("PUT", f"/campaigns/{SLUG}/exclusions/{item}", json={"reason": "to time it"})


def final_leaderboard(organizer: Client) -> dict[str, Any]:
    """Close the campaign, and wait until its results are final."""
    organizer.request("POST", f"/campaigns/{SLUG}/close")
    while not organizer.request("GET", f"/campaigns/{SLUG}/finals")["final"]:
        time.sleep(0.25)
    return organizer.leaderboard(SLUG)


def page_seconds(reader: httpx.Client) -> float:
    start = time.perf_counter()
    reader.get(PAGE).raise_for_status()
    return time.perf_counter() - start
