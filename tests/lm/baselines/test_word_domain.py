import itertools
import random
from functools import reduce
from math import exp, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines.word_domain import combinations
from wordbet.lm.baselines.word_domain.combinations import probabilistic_union
from wordbet.lm.kinds import train
from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(["the", "cat", "sea"])  # Distributions are over the, cat, sea, <unk> and </s>.
TEXT = corpus_of("the cat\nthe cat the\n\nthe sea\nthe sea the")
# After `sea cat the`. Both domains have 7 events and `the` three times; no two-word history is seen twice.
CAT = (log(7) * np.array([3, 2, 0, 0, 2]) / 7 + 2 * log(3) * np.array([0, 2, 0, 0, 1]) / 3) / (log(7) + 2 * log(3))
SEA = CAT[[0, 2, 1, 3, 4]]
CONTEXT = ["sea", "cat", "the"]


def bets(context=CONTEXT, **options):
    return train("word-domain", TEXT, WORDS, frequent=1, **options).distribution(context)


def global_bets(context=CONTEXT):
    return train("weighted-average", TEXT, WORDS).distribution(context)


def test_linear_on_paper():
    assert bets(combine="linear", alpha=0.6) == pytest.approx(0.6 * global_bets() + 0.4 * (CAT + SEA) / 2)
    assert bets(combine="linear", models=1, alpha=0.9) == pytest.approx(0.9 * global_bets() + 0.1 * CAT)


def test_decay_on_paper():
    near, far = exp(-2 / 7), exp(-3 / 7)
    assert bets(combine="decay") == pytest.approx((global_bets() + near * CAT + far * SEA) / (1 + near + far))


@pytest.mark.parametrize(("distance", "counts"), [(6, True), (7, False)])
def test_decay_is_cut_off_at_six_times_its_distance(distance, counts):
    context = ["cat", *["the"] * (distance - 1)]
    assert np.array_equal(bets(context, combine="decay", decay=1), global_bets(context)) != counts


@pytest.mark.parametrize(("order", "union"), [(1, CAT * SEA), (2, CAT + SEA - CAT * SEA)])
def test_union_on_paper(order, union):
    expected = 0.6 * global_bets() + 0.4 * union / union.sum()
    assert bets(combine="union", models=2, union_order=order, alpha=0.6) == pytest.approx(expected)


@given(st.integers(1, 7), st.integers(1, 7))
def test_the_union_takes_every_product(models, factors):
    rows, factors = np.random.default_rng(models).random((models, 3)) / 2, min(factors, models)
    products = [np.prod(chosen, axis=0) for chosen in itertools.combinations(rows, factors)]
    assert probabilistic_union(rows, 3, factors) == pytest.approx(reduce(lambda a, b: a + b - a * b, products))


@pytest.mark.parametrize("combine", ["linear", "decay", "union"])
def test_the_history_runs_on_through_a_document_only(combine, monkeypatch):
    monkeypatch.setattr(combinations, "_EVENTS_PER_TASK", 3)
    model = train("word-domain", TEXT, WORDS, frequent=1, combine=combine)
    scored = model.text_bets(corpus_of("sea\n\nthe cat the cat\n\n\nthe cat the cat")).bets
    assert scored[5] == pytest.approx(model.distribution(["sea", "the", "cat", "the"])[1])
    assert scored[10] == pytest.approx(model.distribution(["the", "cat", "the"])[1])
    assert scored[5] < scored[10]


def test_stop_words_have_no_model(tmp_path):
    (tmp_path / "stop").write_text("# mine\nsea\nelsewhere\n")
    assert bets(alpha=0.6, stop_words=tmp_path / "stop") == pytest.approx(0.6 * global_bets() + 0.4 * CAT)
    (tmp_path / "stop").write_text("elsewhere\n")
    with pytest.raises(WordbetError, match="no word of the vocabulary"):
        bets(stop_words=tmp_path / "stop")


def test_a_text_without_paragraphs_is_cut_into_runs_of_sentences():
    text = corpus_of("\n".join(map(" ".join, invented_corpus(42))))
    figures = train("word-domain", text, vocabulary_of(text)).training_figures()
    assert figures["paragraphs"] == 9
    assert "No word is significant" in figures["warnings"][0]


@pytest.mark.parametrize("options", [{"models": 11}, {"models": 3, "union_order": 4}])
def test_an_impossible_union_is_refused(options):
    with pytest.raises(WordbetError, match="a union takes at most"):
        bets(combine="union", **options)


def test_a_word_model_is_the_weighted_average_of_the_paragraphs_with_the_word():
    text = invented_corpus(300)
    vocabulary = vocabulary_of(text)
    model = train("word-domain", text, vocabulary, frequent=5, combine="linear", models=1, alpha=0.5)
    paragraphs = {number for number, sentence in zip(text.paragraphs, text, strict=True) if "w20" in sentence}
    domain = [
        [*sentence, "</s>"] for number, sentence in zip(text.paragraphs, text, strict=True) if number in paragraphs
    ]
    context, terms = ["w20", "w1", "w0"], []
    for length in range(3):
        history = context[3 - length :]
        followers = [s[at] for s in domain for at in range(length, len(s)) if s[at - length : at] == history]
        ids = [vocabulary.end_id if word == "</s>" else vocabulary.encode([word])[0] for word in followers]
        assert len(ids) > 1
        terms.append((2**length * log(len(ids)), np.bincount(ids, minlength=len(vocabulary) + 1) / len(ids)))
    expected = sum(weight * row for weight, row in terms) / sum(weight for weight, _ in terms)
    assert 2 * model.distribution(context) - model.global_model.distribution(context) == pytest.approx(expected)


def test_alpha_is_low_where_paragraphs_have_topics_and_high_where_they_have_none():
    draw = random.Random(0)
    topics = [[f"w{topic}-{index}" for index in range(30)] for topic in range(10)]
    lines = [" ".join(draw.choices(draw.choice(topics), k=8)) for _ in range(300)]
    alphas = []
    for separator in ("\n\n\n", "\n"):
        text = corpus_of(separator.join(lines))
        alphas.append(train("word-domain", text, vocabulary_of(text, 400), frequent=0).training_figures()["alpha"])
    assert alphas[0] < 0.2 < alphas[1]
