"""Window ranks of a model in this process."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from wordbet.base.arrays import Ints
from wordbet.base.progress import report
from wordbet.base.threads import core_count, map_in_threads
from wordbet.game.words.windows.count import count_rank
from wordbet.game.words.windows.draws import Lottery
from wordbet.game.words.windows.estimate import estimate_rank
from wordbet.game.words.windows.rules import WindowRank, WindowRules, check_length
from wordbet.game.words.windows.sampled_search import rank_by_search
from wordbet.game.words.windows.search import Searchable
from wordbet.lm.edges import EdgeSource, Presorted
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context

# A way to rank a window, with its lottery if windows are sampled.
RankWindow = Callable[[Context, Ints], WindowRank] | Callable[[Context, Ints, Lottery], WindowRank]

_MOST_WINDOWS_PER_TASK = 16
_FEWEST_TASKS = 16


class Ranker:
    """The three ways to a rank. Answers are ids in the model's vocabulary."""

    def __init__(self, model: LanguageModel, rules: WindowRules) -> None:
        self._model = model
        self._rules = rules
        self._edges = EdgeSource(model)
        self.threads = core_count() if isinstance(model, Presorted) else 1

    def count(self, context: Context, answer: Ints) -> WindowRank:
        check_length(len(answer))
        fast = self._model.count_rank(context, answer, self._rules) if isinstance(self._model, Presorted) else None
        return fast or count_rank(partial(self._edges.below, context), answer, self._rules)

    def search(self, context: Context, answer: Ints, lottery: Lottery | None = None) -> WindowRank:
        expand = partial(self._edges.expand, context)
        model = Searchable(expand, len(self._model.vocabulary), self._model.longest_fragment)
        return rank_by_search(model, answer, self._rules, lottery)

    def estimate(self, context: Context, answer: Ints, size: int) -> WindowRank:
        return estimate_rank(partial(self._edges.below, context), answer, self._rules, size)


def rank_windows(
    rank: RankWindow,
    contexts: Sequence[Context],
    answers: Sequence[Ints],
    threads: int,
    lotteries: Sequence[Lottery] | None = None,
) -> Iterator[WindowRank]:
    """Rank windows side by side, and yield the ranks in order."""
    total = len(answers)
    step = 1 if threads == 1 else min(max(total // _FEWEST_TASKS, 1), _MOST_WINDOWS_PER_TASK)
    # The first window goes alone, so that a model sorts its tables once.
    bounds = [0, *range(1, total, step), total]
    first, *others = map(slice, bounds, bounds[1:])

    columns: list[Sequence[Any]] = [contexts, answers, *([lotteries] if lotteries else [])]

    def rank_some(windows: slice) -> list[WindowRank]:
        return list(map(rank, *(column[windows] for column in columns)))

    report("Ranking windows", 0, total)
    yield from rank_some(first)
    parts = map(rank_some, others) if threads == 1 else map_in_threads(rank_some, others, threads)
    for windows, ranks in zip(others, parts, strict=True):
        report("Ranking windows", windows.stop - 1, total)
        yield from ranks
    report("Ranking windows", total, total)
