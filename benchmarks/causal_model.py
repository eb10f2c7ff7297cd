"""distilgpt2: what pruning the trie of tokens costs in accuracy, and estimated window ranks beside counted ones."""

from functools import partial

import numpy as np

from benchmarks.trigram import arguments, timed
from wordbet.cli.output import print_table
from wordbet.game.windows.rules import WindowRules
from wordbet.lm.adapters.causal import DEFAULT_NODES, open_causal
from wordbet.lm.windows import Ranker
from wordbet.studies.sliding import sliding_windows
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

NAME = "distilbert/distilgpt2"
_FEW_NODES = 8
_PREFIXES = 256


def show_pruning(test: Corpus, vocabulary: Vocabulary, count: int) -> None:
    model, drawn = open_causal(NAME, vocabulary), sliding_windows(test, 1, count)
    words = vocabulary.encode(answer[0] for answer in drawn.answers).tolist()
    known = [pair for pair in zip(drawn.contexts, words, strict=True) if pair[1] != vocabulary.unknown_id]
    exact, rows = np.log([model.exact_bet(*pair) for pair in known]), []
    for model.nodes in (_FEW_NODES, 32, DEFAULT_NODES):
        pruned = timed(lambda: np.log([model.distribution(context)[word] for context, word in known]), len(known))
        errors = np.abs(pruned.result - exact)
        shift = f"{np.expm1(np.mean(exact - pruned.result)):+.1%}"
        rows.append([model.nodes, f"{np.mean(errors < 1e-3):.0%}", float(errors.mean()), shift, pruned.cpu_seconds])
    header = ["nodes", "exact bets", "mean error, nats", "perplexity", "CPU s a context"]
    print_table(
        header, rows, f"{len(known)} known words; their perplexity without pruning is {np.exp(-exact.mean()):.1f}"
    )


def show_estimates(test: Corpus, vocabulary: Vocabulary, count: int) -> None:
    ranker, rows = Ranker(open_causal(f"{NAME},nodes={_FEW_NODES}", vocabulary), WindowRules()), []
    drawn = sliding_windows(test, 2, count)
    for context, answer in zip(drawn.contexts, map(vocabulary.encode, drawn.answers), strict=True):
        estimated = timed(partial(ranker.estimate, context, answer, _PREFIXES), 1)
        exact, found = ranker.count(context, answer).rank, estimated.result
        rows.append([exact, found.rank, found.standard_error, f"{found.rank / exact - 1:+.2%}", estimated.cpu_seconds])
    print_table(["counted", "estimated", "standard error", "error", "CPU s to estimate"], rows, "Two-word windows")


def main() -> None:
    options = arguments(__doc__, words=150, windows=6, window_vocabulary=1000)
    test, vocabulary = read_corpus(options.data / "test.txt.xz"), read_vocabulary(options.data / "vocabulary.txt")
    test = test.select(np.random.RandomState(0).permutation(len(test)))
    show_pruning(test, vocabulary, options.words)
    # An exact count may run the network once for each word of the vocabulary.
    show_estimates(test, Vocabulary(vocabulary.words[: options.window_vocabulary]), options.windows)


if __name__ == "__main__":
    main()
