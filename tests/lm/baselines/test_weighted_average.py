from math import log

import numpy as np
import pytest

from tests.support import corpus_of
from wordbet.lm.kinds import train
from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(["a", "b", "c"])  # Distributions are over a, b, c, <unk> and </s>.


def averaged(*terms):
    weights, counts = zip(*terms, strict=True)
    return np.average([np.divide(row, sum(row)) for row in counts], axis=0, weights=weights)


def test_the_weighted_average_on_paper():
    model = train("weighted-average", corpus_of("a b c\na b a\nc b c b"), WORDS)
    unigrams, after_b = (log(13), [4, 5, 4, 1, 4]), (2 * log(4), [1, 0, 2, 0, 1])
    assert model.distribution(["a", "b"]) == pytest.approx(averaged(unigrams, after_b, (4 * log(2), [1, 0, 1, 0, 0])))
    assert model.distribution(["b", "b"]) == pytest.approx(averaged(unigrams, after_b))
    assert model.distribution([]) == pytest.approx(averaged(unigrams, (2 * log(3), [2, 0, 1, 0, 0])))


def test_the_reduced_model_on_paper():
    # FIN has `<s> a b c </s>` three times and `<s> a b </s>` twice; they cover every shorter phrase.
    text, unigrams = corpus_of("a b c\n" * 3 + "a b\n" * 2), (log(18), [6, 6, 4, 1, 6])
    model, whole = train("reduced", text, WORDS), train("reduced", text, WORDS, whole_phrases=True)
    assert model.distribution(["a", "b"]) == pytest.approx(averaged(unigrams, (8 * log(5), [0, 0, 3, 0, 2])))
    assert model.distribution(["c", "a", "b"]) == pytest.approx(averaged(unigrams))
    assert whole.distribution(["a", "b"]) == pytest.approx(averaged(unigrams, (8 * log(2), [0, 0, 0, 0, 2])))


def test_a_long_repeated_sentence_leaves_every_word_a_bet():
    sentence = ["a", "b", "b", "c"] * 400
    model = train("reduced", corpus_of(f"{' '.join(sentence)}\n" * 2), WORDS)
    bets = model.distribution(sentence[:1500])
    assert bets.min() > 0
    assert bets.argmax() == 0
