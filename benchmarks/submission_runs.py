"""What the scoring benchmarks share: a real submission, and timing a command in a process of its own."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.trigram import argument_parser, trigram
from wordbet.cli.output import print_table
from wordbet.formats.items import read_items
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.game.words.blocks import ListBlock
from wordbet.lm.prediction import predict
from wordbet.text.vocabulary import Vocabulary

# A child's peak memory starts at its parent's, so a small process stands between the benchmark and the command.
_METER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, check=True).stdout
seconds = time.perf_counter() - start
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output)]))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    scores: dict[str, Any]


@dataclass(frozen=True)
class Workload:
    folder: Path  # has the sample's files and `vocabulary.txt`
    vocabulary: Vocabulary
    blocks: list[ListBlock]
    top: int

    def command(self, submission: Path, answers: str = "answers.jsonl") -> list[object]:
        files = ["--answers", self.folder / answers, "--vocabulary", self.folder / "vocabulary.txt"]
        return ["-m", "wordbet", "score", submission, *files, "--top", self.top, "--json"]

    def score(self, submission: Path, answers: str = "answers.jsonl", repeats: int = 3) -> Run:
        """Return the quickest run of `wordbet score`, start-up included."""
        return quickest_runs({"score": self.command(submission, answers)}, repeats)["score"]


def workload_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser whose `--items` and `--top` default to the paper's size."""
    return argument_parser(description, items=10_000, top=5_000)


@contextmanager
def trigram_workload(data: Path, items: int, top: int) -> Iterator[Workload]:
    """Yield a Kneser-Ney trigram's lists for a sample of the test text, in a temporary folder."""
    model, test = trigram(data)
    vocabulary = model.vocabulary
    with tempfile.TemporaryDirectory(prefix="wordbet-benchmark-") as name:
        folder = Path(name)
        vocabulary.write(folder / "vocabulary.txt")
        draw_sample(test, vocabulary, SamplePlan(items, seed=1)).write(folder)
        drawn = read_items(folder / "items.jsonl")
        blocks = list(predict(model, drawn.ids, drawn.contexts, top))
        del model, test
        yield Workload(folder, vocabulary, blocks, top)


def run_python(arguments: Sequence[object]) -> Run:
    """Measure a Python command that prints JSON."""
    command = [sys.executable, "-c", _METER, sys.executable, *map(str, arguments)]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return Run(*json.loads(output))


def quickest_runs(commands: Mapping[str, Sequence[object]], repeats: int) -> dict[str, Run]:
    """Run the commands in turn, so that a slow minute hits them alike. Return each one's quickest run."""
    rounds = [{name: run_python(command) for name, command in commands.items()} for _ in range(repeats)]
    return {name: min((runs[name] for runs in rounds), key=lambda run: run.seconds) for name in commands}


def print_beside(runs: Mapping[str, Run], title: str) -> None:
    """Print a table of the runs, each compared with the first."""
    base = next(iter(runs.values()))
    rows = [
        [name, run.seconds, run.seconds / base.seconds, run.cpu_seconds, round(run.peak_mib)]
        for name, run in runs.items()
    ]
    print_table(["command", "s", "times as long", "CPU s", "peak MiB"], rows, title)


def check_agreement(name: str, run: Run, expected: dict[str, Any]) -> None:
    """Exit unless the run gave every expected score."""
    for part, scores in expected.items():
        for score, value in scores.items():
            if not math.isclose(run.scores[part][score], value, rel_tol=1e-9):
                sys.exit(f"{name}: {part} {score} is {run.scores[part][score]}, not {value}")
