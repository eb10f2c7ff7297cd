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

from wordbet.formats.records import read_items
from wordbet.formats.sample import SamplePlan, draw_sample
from wordbet.game.blocks import ListBlock
from wordbet.lm.kinds import train
from wordbet.lm.prediction import predict
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

# A child's peak memory starts at its parent's, so a small process stands between the benchmark and the command.
_METER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, check=True).stdout
seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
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
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="has train.txt.xz, test.txt.xz and vocabulary.txt")
    parser.add_argument("--items", type=int, default=10_000)
    parser.add_argument("--top", type=int, default=5_000)
    return parser


@contextmanager
def trigram_workload(data: Path, items: int, top: int) -> Iterator[Workload]:
    """Yield a Kneser-Ney trigram's lists for a sample of the test text, in a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="wordbet-benchmark-") as name:
        folder, vocabulary = Path(name), read_vocabulary(data / "vocabulary.txt")
        vocabulary.write(folder / "vocabulary.txt")
        draw_sample(read_corpus(data / "test.txt.xz"), vocabulary, SamplePlan(items, seed=1)).write(folder)
        drawn = read_items(folder / "items.jsonl")
        model = train("kneser-ney", read_corpus(data / "train.txt.xz"), vocabulary, order=3)
        blocks = list(predict(model, drawn.ids, drawn.contexts, top))
        del model
        yield Workload(folder, vocabulary, blocks, top)


def run_python(arguments: Sequence[object]) -> Run:
    command = [sys.executable, "-c", _METER, sys.executable, *map(str, arguments)]
    return Run(*json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


def check_agreement(name: str, run: Run, expected: dict[str, Any]) -> None:
    for part, scores in expected.items():
        for score, value in scores.items():
            if not math.isclose(run.scores[part][score], value, rel_tol=1e-9):
                sys.exit(f"{name}: {part} {score} is {run.scores[part][score]}, not {value}")
