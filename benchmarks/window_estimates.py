"""The error of estimated window ranks against counted ones. Targets for two words: median 1%, 95th percentile 5%."""

from functools import partial

import numpy as np

from benchmarks.trigram import arguments, timed, trigram
from wordbet.cli.output import print_table
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.windows import Ranker
from wordbet.studies.sliding import sliding_windows


def main() -> None:
    options = arguments(__doc__, windows=1000, long_windows=150, prefixes=256)
    model, test = trigram(options.data)
    ranker = Ranker(model, WindowRules())
    rows = []
    # An estimate just above the largest rank is an error to measure, not one to censor.
    estimate = partial(Ranker(model, WindowRules(max_rank=10**18)).estimate, size=options.prefixes)
    for length in range(2, 6):
        drawn = sliding_windows(test, length, options.windows if length == 2 else options.long_windows)
        answers = list(map(model.vocabulary.encode, drawn.answers))
        counted = list(map(ranker.count, drawn.contexts, answers))
        kept = [index for index, found in enumerate(counted) if not found.censored]
        work = map(estimate, [drawn.contexts[index] for index in kept], [answers[index] for index in kept])
        estimated = timed(partial(list, work), len(kept))
        exact = np.array([counted[index].rank for index in kept])
        misses = np.abs([found.rank for found in estimated.result] - exact)
        errors = np.array([found.standard_error for found in estimated.result])
        shares = [*np.percentile(misses / exact, [50, 95]), np.mean((misses <= 2 * errors)[errors > 0])]
        rows.append(
            [length, len(answers), len(kept), *(f"{share:.2%}" for share in shares), estimated.cpu_seconds * 1e3]
        )
    header = ["words", "windows", "not censored", "median error", "95th percentile", "within 2 SE", "CPU ms a window"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
