import numpy as np
import pytest
from scipy import optimize, stats

from tests.support import corpus_of, invented_corpus, invented_text, vocabulary_of, wordbet_json
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines.document_clusters import cluster_documents
from wordbet.lm.kinds import train
from wordbet.lm.storage import load_model, save_model
from wordbet.text.vocabulary import Vocabulary

TEXT, HELD = invented_corpus(60), invented_corpus(40, seed=1)
WORDS = vocabulary_of(TEXT, 30)


@pytest.fixture
def paths(tmp_path):
    save_model(train("kneser-ney", TEXT, WORDS), tmp_path / "sharp")
    save_model(train("weighted-average", invented_corpus(100, seed=2), WORDS, order=2), tmp_path / "other")
    return [tmp_path / "sharp", tmp_path / "other"]


def test_given_weights_on_paper_whatever_the_order_of_the_parts_words(tmp_path):
    text = corpus_of("a a a a a a a b b b")
    save_model(train("weighted-average", text, Vocabulary(["a", "b"]), order=1), tmp_path / "first")
    save_model(train("weighted-average", corpus_of("b " * 10), Vocabulary(["b", "a"]), order=1), tmp_path / "second")
    model = train(
        "mixture", text, Vocabulary(["a", "b"]), model=[tmp_path / "first", tmp_path / "second"], weight=[1, 3]
    )
    assert model.distribution([]) == pytest.approx((np.array([8, 4, 1, 2]) + 3 * np.array([1, 11, 1, 2])) / 60)


def test_em_finds_the_likeliest_weights(paths):
    bets = np.array([load_model(path).text_bets(HELD).bets for path in paths])
    best = optimize.minimize_scalar(lambda weight: -np.log([weight, 1 - weight] @ bets).sum(), bounds=(0, 1))
    assert train("mixture", HELD, WORDS, model=paths).weights[0] == pytest.approx(best.x, abs=0.02)


@pytest.mark.parametrize("entropy_weight", [0.1, 0.4])
def test_c_log_weights_agree_with_a_general_solver(paths, entropy_weight):
    contexts = [sentence[:length] for sentence in HELD for length in range(len(sentence))]
    parts = np.array([[model.distribution(context)[:-1] for context in contexts] for model in map(load_model, paths)])

    def c_log(weight):
        mixed = weight * parts[0] + (1 - weight) * parts[1]
        bets = mixed[np.arange(len(mixed)), HELD.word_ids(WORDS)] / mixed.sum(axis=1)
        return np.mean((1 - entropy_weight) * np.log2(bets) - entropy_weight * stats.entropy(mixed, base=2, axis=1))

    best = optimize.minimize_scalar(lambda weight: -c_log(weight), bounds=(0, 1))
    model = train("mixture", HELD, WORDS, model=paths, fit="c-log", entropy_weight=entropy_weight)
    assert model.weights[0] == pytest.approx(best.x, abs=0.005)


def test_documents_are_clustered_by_their_words():
    text = corpus_of("\n\n\n".join(["the ship sails", "the cow eats", "the ship sinks", "the cow sleeps"]))
    first, second, third, fourth = cluster_documents(text, vocabulary_of(text), 2)
    assert first == third != second == fourth


def test_parts_that_cannot_be_mixed_are_refused(paths):
    with pytest.raises(WordbetError, match=r"1 weight\(s\) for 2"):
        train("mixture", HELD, WORDS, model=paths, weight=[1])
    with pytest.raises(WordbetError, match="sharp has another vocabulary"):
        train("mixture", HELD, vocabulary_of(TEXT, 20), model=paths)
    save_model(train("system-a", TEXT, WORDS), paths[1])
    with pytest.raises(WordbetError, match="other is rank-only"):
        train("mixture", HELD, WORDS, model=paths)


def test_the_command_repeats_its_options(paths, tmp_path):
    (tmp_path / "held.txt").write_text(invented_text(20))
    WORDS.write(tmp_path / "words.txt")
    options = ["--model", paths[0], "--model", paths[1], "--weight", 0.4, "--weight", 0.6]
    arguments = ["train", "mixture", "held.txt", "--vocabulary", "words.txt", "--out", "mixed", *options]
    assert wordbet_json(*arguments, cwd=tmp_path)["weights"] == [0.4, 0.6]
