"""A connected run of the trigram against a registered one, from entry to the end of the final run. Target: 1.6."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.serving import SLUG, final_leaderboard, open_campaign
from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table
from wordbet.client.api import Client, campaign_path
from wordbet.client.connected_model import Model, connect_model
from wordbet.client.entrant import Wishes
from wordbet.client.word_entrant import ModelChannel
from wordbet.lm.baseline import Baseline
from wordbet.lm.model import LanguageModel
from wordbet.lm.storage import save_model


def main() -> None:
    options = arguments(__doc__ or "", items=10_000, top=5000, windows=200, sample=256, rounds=2)
    model, _ = trigram(options.data)
    settings = {"items": options.items, "top": options.top, "windows": options.windows, "window_sample": options.sample}
    rows = []
    with (
        open_campaign(options.data, settings, endpoint_allow="127.0.0.1/32") as stage,
        _served(model, stage.folder) as service,
    ):
        organizer = stage.organizer
        for number in range(1, options.rounds + 1):
            with Client(stage.url, organizer.add_team(SLUG, f"registers {number}")["token"]) as lab:
                registered = _time_registered(lab, service)
            with Client(stage.url, organizer.add_team(SLUG, f"connects {number}")["token"]) as lab:
                connected = _time_connected(lab, model)
            rows.append([number, *registered, *connected, sum(connected) / sum(registered)])
        _require_equal_scores(final_leaderboard(organizer)["rows"])
    print_table(["round", "registered: lists, s", "windows, s", "connected: lists, s", "windows, s", "ratio"], rows)


def _time_registered(lab: Client, service: str) -> tuple[float, float]:
    start = time.perf_counter()
    submission = lab.register(SLUG, service, name="trigram")
    _wait_closely(lab, submission["id"])
    middle = time.perf_counter()
    lab.request("POST", campaign_path(SLUG, "team/final-run"))
    _wait_closely(lab, submission["id"])
    return middle - start, time.perf_counter() - middle


def _time_connected(lab: Client, model: LanguageModel) -> tuple[float, float]:
    channel = ModelChannel(model)
    start = time.perf_counter()
    connect_model(lab, Model(lambda *_: channel), Wishes(SLUG, "trigram"))
    middle = time.perf_counter()
    connect_model(lab, Model(lambda *_: channel), Wishes(SLUG, "trigram", final=True))
    return middle - start, time.perf_counter() - middle


def _wait_closely(lab: Client, submission_id: str) -> None:
    """`Client.wait` may notice the end two seconds late, which would flatter the ratio."""
    while lab.submission(submission_id)["busy"]:
        time.sleep(0.25)


def _require_equal_scores(rows: list[dict[str, Any]]) -> None:
    first = rows[0]["scores"]
    if not first["windows"] or any(row["scores"] != first for row in rows):
        sys.exit("The runs did not all get the same scores.")


@contextmanager
def _served(model: Baseline, folder: Path) -> Iterator[str]:
    """Run `wordbet serve-model`, and yield its URL."""
    save_model(model, folder / "trigram.model")
    model.vocabulary.write(folder / "vocabulary.txt")
    command = [sys.executable, "-m", "wordbet", "serve-model", "trigram.model", "--vocabulary", "vocabulary.txt"]
    with subprocess.Popen([*command, "--port", "0"], cwd=folder, stderr=subprocess.PIPE, text=True) as service:
        try:
            assert service.stderr
            yield service.stderr.readline().split()[2].rstrip(",")
        finally:
            service.terminate()


if __name__ == "__main__":
    main()
