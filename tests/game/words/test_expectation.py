import math

import numpy as np
import pytest

from tests.support import corpus_of, perplexity, vocabulary_of
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.expectation import SentenceEnds, judge_gap, sentence_ends, tail_cost, words_only_perplexity
from wordbet.game.words.lists import score_block
from wordbet.lm.kinds import train
from wordbet.text.reading import read_corpus


def test_sentence_ends_worked_on_paper():
    # "a b" and "a a b": 2 of 5 words end a sentence, so smoothing adds 1.2 ends in 3 occurrences.
    ends = sentence_ends(np.array([0, 1, 0, 0, 1]), np.array([0, 2, 5]))
    assert ends.share == pytest.approx(2 / 7)
    assert ends.entropy == pytest.approx(-(3 * math.log(1 - 1.2 / 5) + 2 * math.log(2.2 / 4)) / 7)


def test_sentences_of_one_word_cost_nothing_to_end():
    assert sentence_ends(np.arange(3), np.arange(4)) == SentenceEnds(0.5, 0)


def test_conversion_is_exact_for_a_known_source():
    # Each event ends the sentence one time in ten, and is otherwise one of 50 equal words.
    with_ends = math.exp(-0.1 * math.log(0.1) - 0.9 * math.log(0.9 / 50))
    ends = SentenceEnds(0.1, -0.1 * math.log(0.1) - 0.9 * math.log(0.9))
    assert words_only_perplexity(with_ends, ends) == pytest.approx(50)
    assert words_only_perplexity(1, ends) == 1
    assert math.isfinite(words_only_perplexity(1e308, ends))


@pytest.mark.parametrize("full_stop", ["", " ."])
def test_conversion_on_real_text(full_stop, shared):
    text = corpus_of("\n".join(" ".join(words) + full_stop for words in read_corpus(shared / "data/fra/test.txt.xz")))
    is_test, vocabulary = np.arange(len(text)) % 2 == 0, vocabulary_of(text, 10_000)
    model, test = train("kneser-ney", text.select(~is_test), vocabulary), text.select(is_test)
    ends = sentence_ends(test.word_ids(vocabulary), test.offsets)
    converted = words_only_perplexity(perplexity(model, test).perplexity, ends)
    assert converted == pytest.approx(perplexity(model, test, words_only=True).perplexity, rel=0.03)


def test_tail_cost_counts_only_unlisted_answers():
    block = ListBlock(np.array([1, 2]), np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.full(4, 0.3))
    tail = np.arange(3, 6) ** -1.2 / (np.arange(3, 6) ** -1.2).sum()
    assert tail_cost(score_block(block, np.array([0, 3]), 5, 4), 5) == pytest.approx(tail @ np.log(3 * tail) / 2)
    assert tail_cost(score_block(block, np.array([0, 1]), 5, 4), 5) == 0


@pytest.mark.parametrize(
    ("low", "high", "tail", "verdict"),
    [
        (95, 105, 0, "as predicted"),
        (110, 120, 0, "as predicted"),
        (125, 135, 0, "suggests a change of domain"),
        (125, 135, 0.1, "as predicted"),
        (70, 80, 0, "suggests a leak"),
        (70, 80, 0.5, "suggests a leak"),
        (50, 95, 0, "as predicted"),
    ],
)
def test_verdicts(low, high, tail, verdict):
    assert judge_gap(100, low, high, tail) == verdict
