"""Transformers beside the trigram on one leaderboard: a real server, and the commands that a lab types."""

import argparse
import lzma
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.causal import demo_corpora
from benchmarks.serving import SLUG, Stage, open_campaign
from wordbet.cli.remote import print_leaderboard
from wordbet.text.normalising import Normalisation
from wordbet.text.vocabulary import most_frequent

_MODELS = ["distilbert/distilgpt2", "openai-community/gpt2", "HuggingFaceTB/SmolLM2-135M"]
_DEMO_VOCABULARY = 8000


def write_demo_data(folder: Path) -> None:
    """Write the demo's texts as a data folder: folded, stripped, and with its vocabulary."""
    training, test = demo_corpora(Normalisation(lowercase=True, strip_punctuation=True))
    for name, corpus in (("train.txt.xz", training), ("test.txt.xz", test)):
        (folder / name).write_bytes(lzma.compress("\n".join(map(" ".join, corpus)).encode(), preset=0))
    most_frequent(training.word_counts(), _DEMO_VOCABULARY).write(folder / "vocabulary.txt")


def enter(stage: Stage, token: str, model: str) -> None:
    campaign = ["--campaign", SLUG, "--server", stage.url, "--token", token]
    files = ["--items", "items.jsonl", "--vocabulary", "vocabulary.txt", "--out", "bets.parquet"]
    name = Path(model).name
    for arguments in (
        ["download", *campaign],
        ["predict", f"hf:{model}", *files],
        ["submit", "bets.parquet", "--name", name, "--wait", *campaign],
    ):
        command = [sys.executable, "-m", "wordbet", *arguments]
        subprocess.run(command, cwd=stage.folder, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="A data folder. By default, the demo's text.")
    parser.add_argument("--model", action="append", help="What follows hf: in a MODEL; repeatable.")
    parser.add_argument("--items", type=int, default=1000)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        data = options.data or Path(scratch)
        if not options.data:
            write_demo_data(data)
        with open_campaign(data, {"items": options.items}, workers=1) as stage:
            organizer = stage.organizer
            trigram = organizer.add_baseline(SLUG, "kneser-ney", training=data / "train.txt.xz", name="trigram")
            organizer.wait(trigram["id"])
            token = organizer.add_team(SLUG, "Transformers")["token"]
            for model in options.model or _MODELS:
                enter(stage, token, model)
            print_leaderboard(organizer.leaderboard(SLUG))


if __name__ == "__main__":
    main()
