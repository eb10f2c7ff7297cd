"""What the benchmarks of a trigram share: its training, and timing one piece of work beside another."""

import argparse
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wordbet.cli.output import print_table
from wordbet.lm.baselines.kneser_ney import KneserNeyOptions, train_kneser_ney
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import read_vocabulary


@dataclass(frozen=True)
class Timing:
    result: Any
    seconds: float  # for each unit of the work
    cpu_seconds: float


def arguments(description: str, **sizes: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="Holds train.txt.xz, test.txt.xz and vocabulary.txt.")
    for name, default in sizes.items():
        parser.add_argument("--" + name.replace("_", "-"), type=int, default=default)
    return parser.parse_args()


def trigram(data: Path) -> tuple[BackoffModel, Corpus]:
    """Return the Kneser-Ney trigram, and the test text."""
    vocabulary = read_vocabulary(data / "vocabulary.txt")
    model = train_kneser_ney(read_corpus(data / "train.txt.xz"), vocabulary, KneserNeyOptions(order=3))
    return model, read_corpus(data / "test.txt.xz")


def timed(work: Callable[[], Any], units: int, helper: int | None = None) -> Timing:
    """`helper` is a process whose CPU time counts too."""

    def cpu_seconds() -> float:
        fields = Path(f"/proc/{helper}/stat").read_text().rpartition(")")[2].split()[11:13] if helper else []
        return time.process_time() + sum(map(int, fields)) / os.sysconf("SC_CLK_TCK")

    start, cpu_start = time.perf_counter(), cpu_seconds()
    result = work()
    return Timing(result, (time.perf_counter() - start) / units, (cpu_seconds() - cpu_start) / units)


def print_ratios(title: str, unit: str, timings: Mapping[str, Timing]) -> None:
    """The first timing is the yardstick."""
    base = next(iter(timings.values()))
    rows = [
        [name, one.seconds * 1e3, base.seconds / one.seconds, one.cpu_seconds * 1e3, base.cpu_seconds / one.cpu_seconds]
        for name, one in timings.items()
    ]
    print_table(["way", f"ms a {unit}", "times faster", "CPU ms", "times less CPU"], rows, title)
