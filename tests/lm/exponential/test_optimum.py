"""Each kind against a general solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.lm.exponential.reference import DenseModel, events_of, history_of, suffixes
from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.lm.exponential import histories, newton_steps, objective
from wordbet.lm.exponential.histories import Histories
from wordbet.lm.exponential.newton_steps import newton_step
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.lm.storage import load_model, save_model
from wordbet.text.vocabulary import Vocabulary

TEXT = invented_corpus(sentences=9, words=6)
OTHER = invented_corpus(sentences=40, words=8, seed=1)
# w5 is unknown, and "unseen" never occurs.
VOCABULARY = Vocabulary(["w0", "w1", "w2", "w3", "w4", "unseen"])
CLASSES = [0, 1, 0, 2, 1, 1, 3, 4, 5]  # of the words, <unk>, </s> and <s>
OUTPUTS = len(VOCABULARY) + 1


def assert_same_model(model, distribution, weights, text=TEXT):
    events = events_of(text, VOCABULARY)
    for context, _ in events + events_of(OTHER, VOCABULARY)[:60]:
        np.testing.assert_allclose(model.distribution(context), distribution(context), rtol=0.01)
    figures = model.training_figures()
    entropy = -np.mean([np.log(distribution(context)[word]) for context, word in events])
    mass = np.abs(weights).sum() / len(events)
    assert figures["converged"]
    assert figures["features"] == len(weights)
    assert figures["train_entropy"] == pytest.approx(entropy, abs=1e-3)
    assert figures["train_entropy"] == pytest.approx(-log_bets(model, text).mean(), abs=1e-6)
    assert figures["weight_mass"] == pytest.approx(mass, abs=2e-3)
    assert figures["predicted_entropy"] == pytest.approx(entropy + 0.938 * mass, abs=2e-3)
    assert figures["predicted_perplexity"] == pytest.approx(np.exp(figures["predicted_entropy"]))


def dense_ngram(text, order, prior=lambda context: np.ones(OUTPUTS), **penalties):
    def conditions(context):
        return suffixes(history_of(context, VOCABULARY, order))

    events = [(conditions(context), word, prior(context)) for context, word in events_of(text, VOCABULARY)]
    dense = DenseModel(events, **penalties)
    return lambda context: dense.distribution(conditions(context), prior(context)), dense.weights


@pytest.mark.parametrize(
    ("order", "penalties"),
    [(2, {}), (3, {}), (7, {}), (3, {"alpha": 0, "sigma2": 2}), (3, {"alpha": 1.2, "sigma2": 10})],
)
def test_ngram_model(order, penalties, either_way):
    model = train("exponential", TEXT, VOCABULARY, order=order, **penalties)
    assert_same_model(model, *dense_ngram(TEXT, order, **penalties))


@settings(max_examples=25)
@given(
    st.lists(st.lists(st.sampled_from(["w0", "w1", "w5"]), min_size=1, max_size=4), min_size=10, max_size=14),
    st.integers(2, 7),
)
def test_ngram_model_on_repetitive_texts(sentences, order):
    text = corpus_of("\n".join(map(" ".join, sentences)))
    assert_same_model(train("exponential", text, VOCABULARY, order=order), *dense_ngram(text, order), text)


@pytest.mark.parametrize(
    ("kind", "prior_options", "order"),
    [
        ("kneser-ney", {"order": 1}, 3),
        ("kneser-ney", {"order": 4}, 2),
        ("katz", {"order": 3}, 3),
        ("class-m", {"classes": 3}, 2),
        ("cache", {}, 3),
    ],
)
def test_mdi(kind, prior_options, order, tmp_path):
    prior = train(kind, OTHER, Vocabulary(reversed(VOCABULARY.words)), **prior_options)
    save_model(prior, tmp_path / "prior")
    save_model(train("mdi", TEXT, VOCABULARY, prior=tmp_path / "prior", order=order), tmp_path / "model")
    (tmp_path / "prior").unlink()
    places = [*prior.vocabulary.encode(VOCABULARY.words), -1]
    reference = dense_ngram(TEXT, order, lambda context: prior.distribution(context)[places])
    assert_same_model(load_model(tmp_path / "model"), *reference)


@pytest.fixture(params=["whole", "in parts"])
def either_way(request, monkeypatch):
    """As a large text is trained."""
    if request.param == "in parts":
        monkeypatch.setattr(histories, "PART_HISTORIES", 3)
        monkeypatch.setattr(objective, "LEAST_HISTORIES", 3)
        monkeypatch.setattr(objective, "PART_FEATURES", 30)
        monkeypatch.setattr(newton_steps, "PART_FEATURES", 30)
        monkeypatch.setattr(newton_steps, "_BLOCK_FEATURES", 2)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("shape", "sml")
def test_class_models(shape, order, tmp_path, either_way):
    def conditions(context):
        """Those of the class's model and of the word's, from the paper's section 4.1."""
        words = history_of(context, VOCABULARY, order)
        classes = [f"c{CLASSES[word]}" for word in words]
        both = suffixes([fact for pair in zip(words, classes, strict=True) for fact in pair])
        by_class, by_word = suffixes(classes), suffixes(words)
        return {"s": (by_class, [()]), "m": ({*by_class, *by_word}, by_word), "l": (both, both)}[shape]

    def distribution(context):
        of_class, of_word = conditions(context)
        class_bets = class_model.distribution(of_class, np.ones(len(members)))
        return sum(bet * word_model.distribution(of_word, row) for bet, row in zip(class_bets, members, strict=True))

    members = (np.arange(5)[:, None] == CLASSES[:-1]).astype(float)
    events = [(conditions(context), word) for context, word in events_of(TEXT, VOCABULARY)]
    class_model = DenseModel([(met[0], CLASSES[word], np.ones(len(members))) for met, word in events])
    word_model = DenseModel([(met[1], word, members[CLASSES[word]]) for met, word in events])

    (tmp_path / "classes").write_text("".join(map("{} {}\n".format, VOCABULARY.words, CLASSES)))
    trained = train(f"class-{shape}", TEXT, VOCABULARY, order=order, class_file=tmp_path / "classes")
    save_model(trained, tmp_path / "model")
    weights = np.concatenate([class_model.weights, word_model.weights])
    assert_same_model(load_model(tmp_path / "model"), distribution, weights)


@pytest.mark.parametrize("kind", ["exponential", "class-s", "class-m", "class-l"])
def test_threads_share_no_condition_but_the_most_general(kind, monkeypatch):
    monkeypatch.setattr(histories, "PART_HISTORIES", 3)
    sweep, part_counts = Histories.sweep, []

    def checked_sweep(self, *arguments):
        met = [set(self.chains[part, 2:].ravel()) - {-1} for part in self._parts]
        assert sum(map(len, met)) == len(set().union(*met))
        part_counts.append(len(met))
        return sweep(self, *arguments)

    monkeypatch.setattr(Histories, "sweep", checked_sweep)
    train(kind, OTHER, VOCABULARY, order=4, max_passes=1)
    assert max(part_counts) > 2


def test_training_converges_where_rounding_hides_its_progress(monkeypatch):
    """Over millions of events, the loss's rounding error exceeds what the last steps gain."""
    sweep, random = Histories.sweep, np.random.default_rng(0)

    def noisy_sweep(*arguments):
        normalisers, expected = sweep(*arguments)
        return normalisers * (1 + 3e-8 * random.uniform(-1, 1)), expected

    monkeypatch.setattr(Histories, "sweep", noisy_sweep)
    text = invented_corpus(3000)
    assert train("exponential", text, vocabulary_of(text), max_passes=200).training_figures()["converged"]


def test_damping_shortens_the_trade_between_a_suffix_and_its_extensions():
    """Two features cover all their suffix's events. Undamped, the suffix takes over more weight than one has."""
    weights, counts, suffixes = np.array([1, 0.05, 2]), np.array([2e5, 1e5, 1e5]), np.array([-1, 0, 0], np.int32)

    def score_error(damping):
        stepped = newton_step(weights, weights, counts, counts, suffixes, 100.0, 0.5, 1 / 6, damping)
        return np.abs(stepped[0] + stepped[1:] - weights[0] - weights[1:]).max()

    assert score_error(damping=0.0) > 1 and score_error(damping=10.0) < 1e-6
