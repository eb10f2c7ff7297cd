import random

import numpy as np
import pytest

from tests.support import corpus_of, perplexity
from wordbet.lm.kinds import train
from wordbet.lm.storage import save_model
from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(["a", "b", "c"])
TEXT = corpus_of("a b c\na b a\nc b c b")


def test_the_cache_on_paper():
    context = ["c", "a", "b", "a"]
    base = train("kneser-ney", TEXT, WORDS).distribution(context)
    expected = 0.75 * base[:-1] + 0.25 * (1 - base[-1]) * np.array([2, 1, 0, 0]) / 3
    assert train("cache", TEXT, WORDS, size=3, weight=0.25).distribution(context) == pytest.approx(
        [*expected, base[-1]]
    )


def test_the_cache_runs_on_through_a_document_only():
    text = corpus_of("c a\n\na\n\n\na")
    base = train("kneser-ney", TEXT, WORDS).text_bets(text)
    scored = train("cache", TEXT, WORDS, weight=0.5).text_bets(text)
    assert scored.bets[3] == pytest.approx(0.5 * base.bets[3] + 0.5 * (1 - base.end_bets[3]) / 2)
    assert scored.bets[5] == base.bets[5]


@pytest.mark.parametrize(("topic_size", "low", "high"), [(5, 0.8, 1), (200, 0, 0.1)])
def test_the_weight_is_fitted_to_how_much_documents_repeat_themselves(topic_size, low, high, tmp_path):
    draw, names = random.Random(0), [f"w{index}" for index in range(200)]

    def documents(count):
        topics = (draw.sample(names, topic_size) for _ in range(count))
        return corpus_of("\n\n\n".join("\n".join(" ".join(draw.choices(t, k=9)) for _ in range(20)) for t in topics))

    text, vocabulary = documents(200), Vocabulary(names)
    assert low < train("cache", text, vocabulary, size=40, order=1).training_figures()["weight"] < high
    save_model(base := train("kneser-ney", text, vocabulary, order=1), tmp_path / "base")
    model = train("cache", held := documents(20), vocabulary, size=40, base=tmp_path / "base")
    assert low < model.training_figures()["weight"] < high
    assert perplexity(model, held).perplexity < 1.01 * perplexity(base, held).perplexity
