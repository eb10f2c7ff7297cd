"""Katz, variable and multigram, on cases worked on paper and against their formulas written out."""

import math
from collections import Counter

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines.katz import good_turing
from wordbet.lm.kinds import train
from wordbet.lm.storage import load_model, save_model
from wordbet.text.vocabulary import Vocabulary

# 11 words and 4 ends. With one added to each count, the unigrams a, b, c, <unk>, </s> are 6, 4, 4, 1, 5 in 20.
# So few n-grams cannot support Good-Turing, and every count loses a half.
TEXT = corpus_of("a b c\na b c\na b a\nc a")
WORDS = Vocabulary("abc")


def edge_bets(model, context):
    edges = model.edges(context, 0, math.inf)
    spelled = ("".join(model.vocabulary.words[word] for word in row if word >= 0) for row in edges.words.tolist())
    return dict(zip(spelled, np.exp(-edges.costs), strict=True))


def test_good_turing_follows_katz():
    seen = {1: 120, 2: 40, 3: 20, 4: 12, 5: 8, 6: 5, 9: 1}
    counts = np.repeat([*seen], [*seen.values()])
    discounted = dict(zip(counts.tolist(), good_turing(counts), strict=True))
    # d_r = (r*/r - A) / (1 - A), with A = 6 * 5 / 120.
    assert discounted[1] == pytest.approx((80 / 120 - 0.25) / 0.75)
    assert discounted[2] == pytest.approx(2 * (60 / 80 - 0.25) / 0.75)
    assert (discounted[6], discounted[9]) == (6, 9)
    assert (counts - good_turing(counts)).sum() == pytest.approx(120)  # Good-Turing's mass of unseen events


def test_katz_on_paper():
    # After a: b three times, </s> twice. The spare 1/5 goes to a, c and <unk>, as 6 : 4 : 1.
    after_a = [6 / 55, 2.5 / 5, 4 / 55, 1 / 55, 1.5 / 5]
    assert train("katz", TEXT, WORDS, order=2).distribution(["a"]) == pytest.approx(after_a)
    # After b: c twice, and a once, which the cut-off drops.
    assert train("katz", TEXT, WORDS, order=2).distribution(["b"]) == pytest.approx(
        [6 / 32, 4 / 32, 0.5, 1 / 32, 5 / 32]
    )
    uncut = train("katz", TEXT, WORDS, order=2, cutoff=0).distribution(["b"])
    assert uncut == pytest.approx([0.5 / 3, 4 / 30, 0.5, 1 / 30, 5 / 30])


def test_katz_leaves_a_bet_where_no_count_is_discounted():
    text = corpus_of("\n".join([" ".join(sentence) for sentence in invented_corpus(3000, 900)] + ["x y"] * 9))
    vocabulary = vocabulary_of(text, 2000)
    bets = train("katz", text, vocabulary, order=2).distribution(["x"])
    assert bets[vocabulary.ids["y"]] == pytest.approx(9 / 10)
    assert bets.min() > 0


def test_cutoffs_may_differ_by_order_but_not_fall():
    trie = train("katz", TEXT, WORDS, cutoff=[0, 2]).trie
    assert np.diff(trie.levels)[2:].tolist() == [8, 1]  # Only "<s> a b" is seen three times.
    with pytest.raises(WordbetError, match="lower cut-off"):
        train("katz", TEXT, WORDS, cutoff=[2, 0])


def test_variable_on_paper():
    # After "<s> a", b has 2.5/3, above its 2.5/5 after "a". The other words keep their bets after "a".
    best = np.array([6 / 55, 2.5 / 3, 4 / 55, 1 / 55, 1.5 / 5])
    assert train("variable", TEXT, WORDS).distribution(["a"]) == pytest.approx(best / best.sum())


def test_variable_is_the_normalised_maximum_of_katz_models():
    text = invented_corpus()
    vocabulary = vocabulary_of(text)
    variable, models = (
        train("variable", text, vocabulary, order=4),
        [train("katz", text, vocabulary, order=n) for n in (2, 3, 4)],
    )
    compared = 0
    for context in (sentence[:4] for sentence in text):
        if all(model.backoffs[model.history(context[:])] <= 1 for model in models) and all(
            model.backoffs[model.trie.suffixes[model.history(context)]] <= 1 for model in models
        ):
            best = np.max([model.distribution(context) for model in models], axis=0)
            np.testing.assert_allclose(variable.distribution(context), best / best.sum())
            compared += 1
    assert compared > 100


def test_multigram_on_paper():
    model = train("multigram", TEXT, WORDS, fragments=9)
    assert model.training_figures()["fragments"] == 2  # "a b", three times, and "b c", twice
    # After a: "b c" was seen twice in five. "a b" backs off, with the weight 4/11, to its 3 in 15 events.
    raw = {"a": 6 / 55, "b": 2.5 / 5, "c": 4 / 55, "<unk>": 1 / 55, "bc": 1.5 / 5, "ab": 4 / 11 * 3 / 15}
    total = sum(raw.values()) + 1.5 / 5
    assert edge_bets(model, ["c", "a"]) == pytest.approx({edge: bet / total for edge, bet in raw.items()})
    assert model.distribution(["c", "a"]) == pytest.approx([6 / 55, 2.5 / 5, 4 / 55, 1 / 55, 1.5 / 5])


def test_a_multigram_history_is_one_kept_fragment():
    text = corpus_of("a b c\na b c\na b c\nc b a\nc b a\nb b\nb b")
    with_ab, without = (train("multigram", text, WORDS, fragments=count) for count in (1, 0))
    assert with_ab.distribution(["a", "b"])[2] > with_ab.distribution(["b", "b"])[2]
    assert with_ab.distribution(["c", "b"]) == pytest.approx(with_ab.distribution(["b", "b"]))
    assert without.distribution(["a", "b"]) == pytest.approx(without.distribution(["b", "b"]))


@pytest.mark.parametrize(("order", "length"), [(2, 2), (2, 3), (3, 2)])
def test_a_multigram_keeps_the_most_frequent_fragments_and_survives_a_file(tmp_path, order, length):
    text = invented_corpus()
    vocabulary = vocabulary_of(text, 100)
    save_model(train("multigram", text, vocabulary, order=order, fragment_length=length, fragments=40), tmp_path / "m")
    model = load_model(tmp_path / "m")
    counts = Counter(
        "".join(s[at : at + n]) for s in text for n in range(2, length + 1) for at in range(len(s) - n + 1)
    )
    for context in ([], ["w0", "w1", "w0", "w2"]):
        bets = edge_bets(model, context)
        kept = bets.keys() - vocabulary.ids.keys()
        assert sorted(map(counts.get, kept), reverse=True) == [count for _, count in counts.most_common(40)]
        words = model.distribution(context)
        end = bets["w0"] * words[-1] / words[vocabulary.ids["w0"]]
        assert sum(bets.values()) + end == pytest.approx(1)
