"""The error of sampled window ranks against counted ones.

Targets for two words: 2% at the median, 12% at the 95th percentile, and 2% in the mean rank.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.game.words.windows.draws import Lottery
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.rules import WindowRules
from wordbet.game.words.windows.sampled_search import rank_by_search
from wordbet.game.words.windows.search import Searchable
from wordbet.lm.edges import EdgeSource
from wordbet.lm.windows import Ranker
from wordbet.text.context import Context

_HEADER = ["words", "windows", "censored", "contexts", "median error", "95th percentile", "of the mean", "within 2 SE"]


class _Counter:
    """A model's edges after one context, and the distinct paths that were asked about."""

    def __init__(self, edges: EdgeSource, context: Context) -> None:
        self.paths: set[tuple[int, ...]] = set()
        self._expand = partial(edges.expand, context)

    def expand(self, queries: Queries) -> Expansion:
        self.paths.update(map(tuple, queries.paths.tolist()))
        return self._expand(queries)


def main() -> None:
    options = arguments(__doc__ or "", windows=2000, long_windows=300, sample=256, seed=1)
    model, test = trigram(options.data)
    rules = WindowRules()
    edges = EdgeSource(model)
    ranker = Ranker(model, rules)
    plan = SamplePlan(items=1, seed=options.seed)
    rows = []
    for length, count in ((2, options.windows), (3, options.long_windows)):
        sample = draw_sample(test, model.vocabulary, replace(plan, windows=count, window_length=length))
        exact = []
        sampled = []
        contexts = 0
        for window in sample.records(sample.windows, length):
            answer = model.vocabulary.encode(window["answer"])
            counter = _Counter(edges, window["context"])
            lottery = Lottery(options.sample, options.seed, window["id"])
            sampled.append(rank_by_search(Searchable(counter.expand, len(model.vocabulary)), answer, rules, lottery))
            exact.append(ranker.count(window["context"], answer))
            contexts += len(counter.paths)
        truths = np.array([each.rank for each in exact])
        misses = np.array([each.rank for each in sampled]) - truths
        errors = np.array([each.standard_error for each in sampled])
        # A window that both ways censor has no error, and would flatter the percentiles.
        is_kept = np.array([not each.censored for each in exact])
        median, high = np.percentile(np.abs(misses / truths)[is_kept], [50, 95])
        covered = np.mean((np.abs(misses) <= 2 * errors)[errors > 0])
        shares = [f"{median:.2%}", f"{high:.2%}", f"{misses.sum() / truths.sum():+.2%}", f"{covered:.0%}"]
        rows.append([length, count, int((~is_kept).sum()), round(contexts / count), *shares])
    print_table(_HEADER, rows)


if __name__ == "__main__":
    main()
