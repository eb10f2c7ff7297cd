"""Transformers beside the trigram on one leaderboard: a real server, and the commands that a lab types."""

import argparse
import lzma
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.causal import demo_corpora
from benchmarks.serving import SLUG, Stage, final_leaderboard, open_campaign
from wordbet.cli.output import note
from wordbet.cli.score_tables import print_leaderboard
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import most_frequent

_MODELS = ["distilbert/distilgpt2", "openai-community/gpt2", "HuggingFaceTB/SmolLM2-135M"]
_DEMO_VOCABULARY = 8000
_SAMPLE = 256


def write_demo_data(folder: Path) -> None:
    """Write the demo's texts as a data folder: folded, stripped, and with its vocabulary."""
    training, test = demo_corpora(Normalisation(lowercase=True, strip_punctuation=True))
    for name, corpus in (("train.txt.xz", training), ("test.txt.xz", test)):
        (folder / name).write_bytes(lzma.compress("\n".join(map(" ".join, corpus)).encode(), preset=0))
    most_frequent(training.word_counts(), _DEMO_VOCABULARY).write(folder / "vocabulary.txt")


def connect(stage: Stage, model: str, name: str) -> None:
    """Enter a model for a team of its own, as each team has one final run."""
    token = stage.organizer.add_team(SLUG, name)["token"]
    campaign = ["--campaign", SLUG, "--server", stage.url, "--token", token]
    start = time.perf_counter()
    _wordbet(stage, "connect", model, "--name", name, "--final", *campaign)
    note(f"{name} took {time.perf_counter() - start:.0f} s.")


def upload(stage: Stage, token: str, model: str) -> None:
    campaign = ["--campaign", SLUG, "--server", stage.url, "--token", token]
    files = ["--items", "items.jsonl", "--vocabulary", "vocabulary.txt", "--out", "bets.parquet"]
    name = Path(model).name
    _wordbet(stage, "download", *campaign)
    _wordbet(stage, "predict", f"hf:{model}", *files)
    _wordbet(stage, "submit", "bets.parquet", "--name", name, "--wait", *campaign)


def compare_lists(data: Path, models: list[str], items: int) -> None:
    with open_campaign(data, {"items": items}, workers=1) as stage:
        organizer = stage.organizer
        trigram = organizer.add_baseline(SLUG, "kneser-ney", training=data / "train.txt.xz", name="trigram")
        organizer.wait(trigram["id"])
        token = organizer.add_team(SLUG, "Transformers")["token"]
        for model in models:
            upload(stage, token, model)
        print_leaderboard(organizer.leaderboard(SLUG))


def compare_windows(data: Path, models: list[str], items: int, windows: int) -> None:
    with open_campaign(data, {"items": items, "windows": windows, "window_sample": _SAMPLE}, workers=1) as stage:
        files = ["--vocabulary", data.resolve() / "vocabulary.txt", "--out", "trigram.model"]
        _wordbet(stage, "train", "kneser-ney", data.resolve() / "train.txt.xz", *files)
        connect(stage, "trigram.model", "trigram")
        for model in models:
            connect(stage, f"hf:{model}", Path(model).name)
        board = final_leaderboard(stage.organizer)
    print_leaderboard(board)
    for row in board["rows"]:
        print(row["system"], row["scores"]["windows"])


def _wordbet(stage: Stage, *arguments: object) -> None:
    command = [sys.executable, "-m", "wordbet", *map(str, arguments)]
    subprocess.run(command, cwd=stage.folder, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="A data folder. By default, the demo's text.")
    parser.add_argument("--model", action="append", help="What follows hf: in a MODEL; repeatable.")
    parser.add_argument("--items", type=int, default=1000)
    parser.add_argument("--windows", type=int, default=0, help="With any, every model enters through `connect`.")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        data = options.data or Path(scratch)
        if not options.data:
            write_demo_data(data)
        if options.windows:
            compare_windows(data, options.model or _MODELS[:1], options.items, options.windows)
        else:
            compare_lists(data, options.model or _MODELS, options.items)


if __name__ == "__main__":
    main()
