"""What the benchmarks of a trigram share: their flags, its training, and timing one piece of work beside another."""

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


def argument_parser(description: str | None, **sizes: int) -> argparse.ArgumentParser:
    """Return a parser of `--data`, and of one flag for each of `sizes`, with that default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="Holds train.txt.xz, test.txt.xz and vocabulary.txt.")
    for name, default in sizes.items():
        parser.add_argument("--" + name.replace("_", "-"), type=int, default=default)
    return parser


def arguments(description: str, **sizes: int) -> argparse.Namespace:
    """Read the command line of a benchmark that has no flags but those of `argument_parser`."""
    return argument_parser(description, **sizes).parse_args()


def trigram(data: Path) -> tuple[BackoffModel, Corpus]:
    """Return the Kneser-Ney trigram, and the test text."""
    vocabulary = read_vocabulary(data / "vocabulary.txt")
    model = train_kneser_ney(read_corpus(data / "train.txt.xz"), vocabulary, KneserNeyOptions(order=3))
    return model, read_corpus(data / "test.txt.xz")


def timed(work: Callable[[], Any], units: int, helper: int | None = None) -> Timing:
    """Do the work once, and time it. `helper` is a process whose CPU time counts too."""
    start = time.perf_counter()
    cpu_start = _cpu_seconds(helper)
    result = work()
    seconds = time.perf_counter() - start
    cpu_seconds = _cpu_seconds(helper) - cpu_start
    return Timing(result, seconds / units, cpu_seconds / units)


def _cpu_seconds(other_process: int | None) -> float:
    if not other_process:
        return time.process_time()
    _, _, after_name = Path(f"/proc/{other_process}/stat").read_text().rpartition(")")
    user_ticks, system_ticks = map(int, after_name.split()[11:13])
    return time.process_time() + (user_ticks + system_ticks) / os.sysconf("SC_CLK_TCK")


def print_ratios(title: str, unit: str, timings: Mapping[str, Timing]) -> None:
    """Print a table of the timings, each compared with the first."""
    base = next(iter(timings.values()))
    rows = [
        [name, one.seconds * 1e3, base.seconds / one.seconds, one.cpu_seconds * 1e3, base.cpu_seconds / one.cpu_seconds]
        for name, one in timings.items()
    ]
    print_table(["way", f"ms a {unit}", "times faster", "CPU ms", "times less CPU"], rows, title)
