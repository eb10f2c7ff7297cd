"""What the scoring benchmarks share: a real submission, and timing a command in a process of its own."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.trigram import argument_parser, trigram
from wordbet.formats.records import read_items
from wordbet.formats.sample import SamplePlan, draw_sample
from wordbet.game.blocks import ListBlock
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

    def score(self, submission: Path, answers: str = "answers.jsonl", repeats: int = 3) -> Run:
        """Return the quickest run of `wordbet score`, start-up included."""
        files = ["--answers", self.folder / answers, "--vocabulary", self.folder / "vocabulary.txt"]
        command = ["-m", "wordbet", "score", submission, *files, "--top", self.top, "--json"]
        return min((run_python(command) for _ in range(repeats)), key=lambda run: run.seconds)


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


def check_agreement(name: str, run: Run, expected: dict[str, Any]) -> None:
    """Exit unless the run gave every expected score."""
    for part, scores in expected.items():
        for score, value in scores.items():
            if not math.isclose(run.scores[part][score], value, rel_tol=1e-9):
                sys.exit(f"{name}: {part} {score} is {run.scores[part][score]}, not {value}")
