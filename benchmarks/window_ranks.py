"""Ranks of two-word windows: counted, and searched over loopback HTTP, beside the paper's Algorithm 1 on heapq."""

import heapq
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.trigram import arguments, print_ratios, timed, trigram
from wordbet.base.arrays import Ints
from wordbet.base.threads import core_count
from wordbet.betservice.client import WINDOWS_AT_ONCE, ServiceClient
from wordbet.game.words.windows.rules import TIE, WindowRules
from wordbet.lm.model import LanguageModel
from wordbet.lm.storage import save_model
from wordbet.lm.windows import Ranker, RankWindow, rank_windows
from wordbet.studies.sliding import sliding_windows
from wordbet.text.context import Context

_COUNT_REPEATS = 50


def algorithm_1(model: LanguageModel, context: Context, answer: Ints) -> float:
    """As printed, with PRUNE = c2. It runs on past the answer only to see its ties, and filters next(path) in NumPy."""

    def next_costs(path: tuple[int, ...]) -> np.ndarray:
        return -np.log(model.distribution([*context, *(model.vocabulary.words[word] for word in path)])[:-1])

    c2 = sum(next_costs(tuple(answer[:length]))[word] for length, word in enumerate(answer))
    better = solutions = 0
    heap: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    while heap:
        cost, path = heapq.heappop(heap)
        if len(path) == len(answer):
            solutions += 1
            better += cost < c2 - TIE
            continue
        costs = cost + next_costs(path)
        kept = np.flatnonzero(costs < c2 + TIE)
        for word, new_cost in zip(kept.tolist(), costs[kept].tolist(), strict=True):
            heapq.heappush(heap, (new_cost, (*path, word)))
    return float(1 + better + (solutions - better - 1) / 2)


@contextmanager
def served(model: Path, vocabulary: Path) -> Iterator[tuple[str, int]]:
    command = [sys.executable, "-m", "wordbet", "serve-model", model, "--vocabulary", vocabulary, "--port", "0"]
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            yield process.stderr.readline().split()[2].rstrip(","), process.pid
        finally:
            process.terminate()


def memory_of(process: int | str, field: str) -> float:
    """In MiB. Linux only."""
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def restart_peak(process: int | str) -> float:
    Path(f"/proc/{process}/clear_refs").write_text("5")
    return memory_of(process, "VmRSS")


def main() -> None:
    options = arguments(__doc__, windows=60)
    model, test = trigram(options.data)
    rules = WindowRules()
    ranker = Ranker(model, rules)
    test = test.select(np.random.RandomState(0).permutation(len(test)))
    drawn = sliding_windows(test, 2, 2 * options.windows)
    windows = [
        (context, model.vocabulary.encode(answer))
        for context, answer in zip(drawn.contexts, drawn.answers, strict=True)
    ]
    # Algorithm 1 would need tens of GiB for a censored window, so none is used.
    contexts, answers = zip(
        *[window for window in windows if not ranker.count(*window).censored][: options.windows], strict=True
    )

    def ranks(way: RankWindow, threads: int, repeats: int = 1) -> list[float]:
        found = rank_windows(way, contexts * repeats, answers * repeats, threads)
        return [one.rank for one in found][: len(answers)]

    counted = timed(partial(ranks, ranker.count, core_count(), _COUNT_REPEATS), len(answers) * _COUNT_REPEATS)
    with TemporaryDirectory() as scratch:
        save_model(model, Path(scratch, "trigram.model"))
        with (
            served(Path(scratch, "trigram.model"), options.data / "vocabulary.txt") as (url, service),
            ServiceClient(url, model.vocabulary) as client,
        ):
            client.rank_window(contexts[0], answers[0], rules)
            before = [restart_peak(process) for process in ("self", service)]
            search = partial(client.rank_window, rules=rules)
            searched = timed(partial(ranks, search, WINDOWS_AT_ONCE), len(answers), service)
            memory = memory_of("self", "VmHWM") + memory_of(service, "VmHWM") - sum(before)
    literal = timed(lambda: list(map(partial(algorithm_1, model), contexts, answers)), len(answers))
    if not literal.result == counted.result == searched.result:
        raise SystemExit("The three ways disagree.")
    title = f"{len(answers)} windows, mean rank {np.mean(literal.result):,.0f}. Memory of the search: {memory:,.0f} MiB"
    print_ratios(title, "window", {"Algorithm 1": literal, "counted": counted, "searched over HTTP": searched})


if __name__ == "__main__":
    main()
