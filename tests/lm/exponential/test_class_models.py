import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.lm.exponential.class_models import ExponentialClassModel, find_classes
from wordbet.lm.kinds import train
from wordbet.lm.model import LanguageModel
from wordbet.text.vocabulary import Vocabulary

TEXT = invented_corpus(60)
VOCABULARY = vocabulary_of(TEXT)


def test_rare_and_unseen_words_share_one_class():
    text = corpus_of("a b\n" * 10 + "c d\n" * 9)
    a, b, *rest = find_classes(text, Vocabulary("abcde"), 10).tolist()
    assert len(set(rest)) == 1
    assert len({a, b, *rest}) == 3


@pytest.mark.parametrize("classes", [1, 2, 5])
def test_there_are_no_more_classes_than_asked_for(classes):
    assert set(find_classes(TEXT, VOCABULARY, classes).tolist()) == set(range(classes))


@pytest.mark.parametrize("shape", "sml")
def test_an_order_longer_than_every_training_sentence(shape):
    model = train(f"class-{shape}", corpus_of("w0 w1\nw1\n" * 10), VOCABULARY, order=7)
    fast, plain = model.text_bets(TEXT), LanguageModel.text_bets(model, TEXT)
    np.testing.assert_allclose(fast.bets, plain.bets)
    np.testing.assert_allclose(fast.end_bets, plain.end_bets)


@pytest.mark.parametrize(
    ("array", "damage"),
    [
        ("classes", lambda classes: classes[1:]),
        ("word_features", lambda keys: keys + 1000),
        ("class_features", lambda keys: keys[::-1]),
        ("class_weights", lambda weights: weights[1:]),
        ("word_conditions_1", lambda keys: np.append(keys, keys[-1] + 1)),
    ],
)
def test_damaged_arrays_never_reach_the_compiled_loops(array, damage):
    state = train("class-m", TEXT, VOCABULARY, classes=4).state()
    state.arrays[array] = damage(state.arrays[array])
    with pytest.raises(ValueError, match="do not fit"):
        ExponentialClassModel.from_state(VOCABULARY, state)
