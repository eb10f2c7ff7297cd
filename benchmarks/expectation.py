"""How well a perplexity with `</s>` converts to words only, and which verdicts real submissions get.

python -m benchmarks.expectation --data FOLDER
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

from wordbet.game.statistics import mean_interval
from wordbet.game.words.expectation import CONVERSION_ERROR, judge_gap, sentence_ends, tail_cost, words_only_perplexity
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.lm.baseline import Baseline
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.lm.prediction import predict
from wordbet.text.corpus import Corpus
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

HELD_OUT = 10_000
ITEMS = 10_000


def conversion_errors(model: Baseline, test: Corpus) -> list[float]:
    """Return the errors, in nats, of no conversion, of one by the share of ends alone, and of ours."""
    with_ends, words_only = (np.exp(-log_bets(model, test, words_only=only).mean()) for only in (False, True))
    ends = sentence_ends(test.word_ids(model.vocabulary), test.offsets)
    share = ends.share
    by_share = (math.log(with_ends) + share * math.log(share)) / (1 - share) + math.log1p(-share)
    estimates = math.log(with_ends), by_share, math.log(words_only_perplexity(with_ends, ends))
    return [estimate - math.log(words_only) for estimate in estimates]


def scored_rows(model: Baseline, test: Corpus, top: int) -> ItemRows:
    vocabulary = model.vocabulary
    positions = np.random.RandomState(0).choice(len(test.tokens), ITEMS, replace=False)
    sentences = np.searchsorted(test.offsets, positions, side="right") - 1
    contexts = [
        test.sentence(index)[: at - test.offsets[index]] for index, at in zip(sentences, positions, strict=True)
    ]
    answers = test.word_ids(vocabulary)[positions]
    blocks = predict(model, np.arange(ITEMS), contexts, top)
    return ItemRows.join(
        [score_block(each, answers[each.ids], len(vocabulary), vocabulary.unknown_id) for each in blocks]
    )


def show_verdicts(model: Baseline, tests: dict[str, Corpus]) -> None:
    for name, test in tests.items():
        ends = sentence_ends(test.word_ids(model.vocabulary), test.offsets)
        expected = words_only_perplexity(model.training_figures()["predicted_perplexity"], ends)
        for top in (100, 1000, 5000):
            rows = scored_rows(model, test, top)
            low, high = np.exp(mean_interval(-np.log(rows.bets)))
            verdict = judge_gap(expected, low, high, tail_cost(rows, len(model.vocabulary)))
            print(f"{name}, top {top}: expected {expected:.1f}, PP_Sh {low:.1f} to {high:.1f}: {verdict}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    folder = parser.parse_args().data
    vocabulary = read_vocabulary(folder / "vocabulary.txt")
    corpus = read_corpus(folder / "train.txt.xz")
    plain = corpus.select(np.random.RandomState(0).permutation(len(corpus))[: HELD_OUT + 100_000])
    stopped = Corpus.from_sentences([*sentence, "."] for sentence in plain)

    worst = 0.0
    for text, words in ((stopped, Vocabulary([*vocabulary.words, "."])), (plain, vocabulary)):
        held_out = text.select(np.arange(HELD_OUT))
        errors = []
        for size in (1000, 10_000, 100_000):
            training = text.select(np.arange(HELD_OUT, min(HELD_OUT + size, len(text))))
            model = train("exponential", training, words)
            errors.append(conversion_errors(model, held_out))
        none, by_share, ours = np.abs(errors).max(axis=0)
        name = "without punctuation" if text is plain else "with full stops"
        print(f"Largest error {name}: unconverted {none:.3f}, by the share of ends {by_share:.3f}, ours {ours:.3f}")
        worst = max(worst, ours)

    leaked = text.select(np.arange(HELD_OUT * 5 // 4))
    others = read_corpus(folder / "test.txt.xz")
    show_verdicts(model, {"held-out sentences": held_out, "other documents": others, "a fifth trained on": leaked})
    if worst > CONVERSION_ERROR:
        sys.exit(f"The conversion is off by more than the {CONVERSION_ERROR} nats that verdicts allow for.")


if __name__ == "__main__":
    main()
