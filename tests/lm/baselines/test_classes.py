import numpy as np
import pytest
from scipy import optimize

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines import deleted_interpolation
from wordbet.lm.baselines.classes import read_classes
from wordbet.lm.baselines.deleted_interpolation import interpolate
from wordbet.lm.baselines.held_out import em_weights, held_out_sentences, split_held_out
from wordbet.lm.kinds import train
from wordbet.lm.ngrams.counts import count_ngrams
from wordbet.lm.perplexity import log_bets
from wordbet.text.vocabulary import Vocabulary

WORDS = Vocabulary(["le", "la", "thé", "mer"])


def counted(text, vocabulary):
    return count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, 3, start=vocabulary.start_id)


def test_deleted_interpolation_on_paper():
    vocabulary = Vocabulary(["a", "b"])
    model = interpolate(counted(corpus_of("a b a a"), vocabulary), vocabulary, np.repeat([[0.5], [0.25]], 16, axis=1))
    unigrams = np.array([4, 2, 1, 2]) / 9
    after_a = 0.5 * np.array([1, 1, 0, 1]) / 3 + 0.5 * unigrams
    assert model.distribution(["b", "a"]) == pytest.approx(0.25 * np.array([1, 0, 0, 0]) + 0.75 * after_a)
    assert model.distribution(["x", "a"]) == pytest.approx(after_a)
    assert model.distribution(["x"]) == pytest.approx(unigrams)


def test_the_fitted_weights_beat_their_neighbours_on_the_held_out_text():
    kept, held = split_held_out(invented_corpus(3000))
    vocabulary = vocabulary_of(kept)
    ngrams = counted(kept, vocabulary)
    weights = deleted_interpolation._fit_weights(ngrams, held, vocabulary, 3)

    def likelihood(changed):
        # Each side of a weight is granted one event.
        return log_bets(interpolate(ngrams, vocabulary, changed), held).sum() + np.log(changed * (1 - changed)).sum()

    assert weights.std(axis=1).min() > 0.05
    for power in (0.9, 1.1):
        assert likelihood(weights) > likelihood(weights ** np.array([[1], [power]]))


def test_em_agrees_with_a_general_solver():
    bets = np.random.default_rng(0).random((2, 500)) ** np.array([[1], [2]])

    def loss(weight):
        return -np.log([weight, 1 - weight] @ bets).sum() - np.log(weight * (1 - weight))

    assert em_weights(bets)[0] == pytest.approx(optimize.minimize_scalar(loss, bounds=(0, 1)).x, abs=1e-3)


def test_whole_documents_are_held_out_where_there_are_enough():
    many, few = invented_corpus(2000), invented_corpus(200)
    assert np.array_equal(held_out_sentences(many), np.isin(many.documents, [9, 19]))
    assert np.flatnonzero(held_out_sentences(few)).tolist() == list(range(180, 200))


def test_a_class_model_on_paper(tmp_path):
    (tmp_path / "classes").write_text("le D\nla D\nthé N\nmer N\n")
    text = corpus_of("le thé\n" * 4 + "la mer\n" * 2)
    model = train("class", text, WORDS, class_file=tmp_path / "classes", order=1)
    # With one added, D, N, <unk> and </s> count 7, 7, 1 and 7; within a class, the words count 5 and 3.
    assert model.distribution(["le"]) == pytest.approx(np.array([35, 21, 35, 21, 8, 56]) / (22 * 8))
    model = train("class", text, WORDS, class_file=tmp_path / "classes")
    assert np.array_equal(model.distribution(["le"]), model.distribution(["la"]))
    assert model.distribution(["la"]).argmax() == WORDS.ids["thé"]


@pytest.mark.parametrize(
    "content",
    [
        "le D\nla D\nthé N\nailleurs N".encode(),
        "# mine\n\nle\tD\t\r\nla\tD\r\nthe\u0301\tN\r\n".encode("utf-16"),
        "\ufeffWord;Class\nle;D\n;\nla;D\nthé;N\n".encode(),
        '"le","D"\n"la", "D"\n"thé","N"\n",","P"\n'.encode(),
        'le D\nla D\nthé N\n, P\n" P\n'.encode(),
    ],
)
def test_class_files_as_people_save_them(content, tmp_path):
    (tmp_path / "classes").write_bytes(content)
    le, la, *others = read_classes(tmp_path / "classes", WORDS)
    assert le == la
    assert sorted([le, *others]) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [("le D\nla\n", "line 2: expected a word and its class"), ("le D\nle N\n", "already in"), ("D le", "no word")],
)
def test_a_wrong_class_file_is_refused(content, message, tmp_path):
    (tmp_path / "classes").write_text(content)
    with pytest.raises(WordbetError, match=message):
        read_classes(tmp_path / "classes", WORDS)


def test_system_b_is_four_tenths_katz_and_six_tenths_tri_class():
    text = invented_corpus(300)
    vocabulary, context = vocabulary_of(text), ["w1", "w0"]
    katz, tri_class = train("katz", text, vocabulary, cutoff=4), train("class", text, vocabulary, classes=7)
    expected = 0.4 * katz.distribution(context) + 0.6 * tri_class.distribution(context)
    assert train("system-b", text, vocabulary, classes=7).distribution(context) == pytest.approx(expected)


def test_system_c_has_a_thousand_classes():
    text = corpus_of("\n".join(f"w{index} w{index + 1}" for index in range(1100)))
    figures = train("system-c", text, vocabulary_of(text, 2000)).training_figures()
    assert (figures["classes"], figures["order"]) == (1000, 3)
