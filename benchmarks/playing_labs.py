"""Many labs in one byte campaign: at once against one after another, the workers that they hold, and what is stored.

Targets: at once takes no longer; no worker is held; and the stored bytes for a token do not grow with its bets.
"""

import argparse
import sqlite3
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.connected_play import open_byte_campaign
from benchmarks.serving import SLUG, serving
from wordbet.base.arrays import Ints
from wordbet.cli.output import print_table
from wordbet.client.api import Client
from wordbet.client.connected_model import Model, connect_model
from wordbet.client.entrant import Wishes
from wordbet.game.bytes.bets import Logits
from wordbet.lm.adapters.python_tokens import open_object

_SECONDS_BETWEEN_LOOKS = 0.1
_PAGE_FIGURES = ("page_count", "freelist_count", "page_size")


class Thinker:
    """It bets at random, and leaves the server's cores alone while it thinks, as a lab on another machine does."""

    lanes = 16

    def __init__(self, seconds: float, tokenizer: Path | None = None, size: int = 256) -> None:
        self.seconds = seconds
        self.tokenizer = tokenizer
        self._logits = np.random.default_rng(0).normal(size=(self.lanes, size)).astype(np.float32)

    def begin(self, count: int) -> Logits:
        return self._logits[:count]

    def step(self, lanes: Ints, tokens: Ints) -> Logits:
        time.sleep(self.seconds)
        return self._logits[: len(lanes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", type=Path, required=True, help="Documents with domains.")
    parser.add_argument("--tokenizer", type=Path, required=True, help="GPT-2's tokenizer.json.")
    parser.add_argument("--labs", type=int, default=30)
    parser.add_argument("--passage-bytes", type=int, default=128)
    options = parser.parse_args()

    with serving() as (url, organizer, folder), ProcessPoolExecutor(options.labs) as labs:
        open_byte_campaign(organizer, folder, options.text, 2 * Thinker.lanes, options.passage_bytes)
        tokens = [organizer.add_team(SLUG, f"team {number}")["token"] for number in range(options.labs)]
        # This also starts every process, and the server's workers.
        _at_once(labs, url, tokens, Thinker(0))

        rows = []
        for seconds in (0, 0.01):
            in_turn = sum(_at_once(labs, url, [token], Thinker(seconds)) for token in tokens)
            at_once = _at_once(labs, url, tokens, Thinker(seconds))
            rows.append([round(1000 * seconds), in_turn, at_once, at_once / in_turn])
        print_table(["a step's thinking, ms", "one after another, s", "at once, s", "ratio"], rows)

        runs = [labs.submit(_connect, url, token, Thinker(0.2)) for token in tokens]
        held = []
        while not any(run.done() for run in runs):
            held.append(len(organizer.request("GET", "/queue")["running"]))
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        print_table(["labs that think", "looks", "workers at work, mean"], [[len(runs), len(held), np.mean(held)]])
        for run in runs:
            run.result()

        models = {"bytes": Thinker(0.01), "GPT-2's tokens": Thinker(0.01, options.tokenizer, 50_257)}
        sizes = [[name, *_stored(labs, url, tokens[0], model, folder)] for name, model in models.items()]
        print_table(["alphabet", "tokens", "bytes a token: in play, at most", "once scored"], sizes)


def _connect(url: str, token: str, model: Thinker) -> int:
    """Return the tokens that it has bet on."""
    with Client(url, token) as lab:
        submission = connect_model(lab, Model(for_bytes=lambda: open_object(model)), Wishes(SLUG, "thinker"))
    return submission["scores"]["all"]["tokens"]


def _at_once(labs: ProcessPoolExecutor, url: str, tokens: Sequence[str], model: Thinker) -> float:
    start = time.perf_counter()
    for run in [labs.submit(_connect, url, token, model) for token in tokens]:
        run.result()
    return time.perf_counter() - start


def _stored(labs: ProcessPoolExecutor, url: str, token: str, model: Thinker, folder: Path) -> list[float]:
    """In play it is the database's pages that count, and afterwards the file of results."""
    earlier_files = set(folder.rglob("*bits.npz"))
    before = _database_bytes(folder)
    most = before
    run = labs.submit(_connect, url, token, model)
    while not run.done():
        most = max(most, _database_bytes(folder))
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    [results] = set(folder.rglob("*bits.npz")) - earlier_files
    count = run.result()
    return [count, (most - before) / count, results.stat().st_size / count]


def _database_bytes(folder: Path) -> int:
    with closing(sqlite3.connect(folder / "wordbet.sqlite")) as database:
        pages, free, size = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in _PAGE_FIGURES)
    return (pages - free) * size


if __name__ == "__main__":
    main()
