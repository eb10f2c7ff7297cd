import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

from tests.lm.exponential.reference import events_of, history_of
from tests.support import (
    corpus_of,
    invented_corpus,
    invented_text,
    perplexity,
    run_wordbet,
    vocabulary_of,
    wordbet_json,
)
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import train
from wordbet.lm.perplexity import log_bets
from wordbet.lm.storage import load_model, save_model
from wordbet.text.reading import read_corpus

TEXT = invented_corpus()
VOCABULARY = vocabulary_of(TEXT)


@pytest.fixture(scope="module")
def novels(shared):
    text = read_corpus(shared / "data/fra/test.txt.xz")
    shuffled = np.random.RandomState(0).permutation(len(text))
    return text.select(shuffled[:3000]), text.select(shuffled[3000:13_000]), vocabulary_of(text, 2000)


@pytest.fixture(scope="module")
def model_of(novels):
    text, _, vocabulary = novels
    return cache(lambda kind: train(kind, text, vocabulary))


def test_optimality_conditions_hold_on_real_text(novels, model_of):
    """Weights and expected counts are recovered from the model's distributions alone."""
    text, _, vocabulary = novels
    model = model_of("exponential")
    trie = model.trie
    contexts, repeats = {}, Counter()
    counts, expected = np.zeros(len(trie)), np.zeros(len(trie))
    for context, word in events_of(text, vocabulary):
        history = history_of(context, vocabulary, 3)
        contexts[history] = context
        repeats[history] += 1
        node = trie.walk(np.array([*history, word], np.int32))[-1]
        while node:
            counts[node] += 1
            node = trie.suffixes[node]
    for history, context in contexts.items():
        bets = np.append(model.distribution(context), 0) * repeats[history]
        for start in range(len(history) + 1):
            node = trie.walk(np.array(history[start:], np.int32))[-1] if history[start:] else 0
            features = slice(trie.children[node], trie.children[node + 1])
            expected[features] += bets[trie.symbols[features]]

    seen, unigrams = counts > 0, trie.level(1)
    lower = model.backoffs[trie.parents] * model.bets[trie.suffixes]
    lower[unigrams] = model.bets[1 + np.flatnonzero(~seen[unigrams])[0]]  # An unseen word has no weight.
    weights, counts = np.log(model.bets[seen] / lower[seen]), counts[seen]
    discounts = counts - expected[seen] - weights / 6
    errors = np.where(abs(weights) < 1e-9, abs(discounts) - 0.5, abs(discounts - 0.5 * np.sign(weights)))
    assert (errors / np.sqrt(counts)).max() <= 1e-3
    assert model.training_figures()["weight_mass"] == pytest.approx(abs(weights).sum() / repeats.total())


@pytest.mark.parametrize("kind", ["exponential", "class-s", "class-m", "class-l"])
def test_prediction_is_close_on_real_text(kind, novels, model_of):
    _, held_out, _ = novels
    model = model_of(kind)
    figures = model.training_figures()
    assert figures["converged"]
    assert figures["predicted_entropy"] == pytest.approx(-log_bets(model, held_out).mean(), abs=0.1)


def test_perplexity_rivals_kneser_ney(novels, model_of):
    _, held_out, _ = novels
    ours, rival = (perplexity(model_of(kind), held_out) for kind in ("exponential", "kneser-ney"))
    assert ours.perplexity < 1.03 * rival.perplexity


def test_kenlm_reads_the_arpa_export(tmp_path):
    kenlm = pytest.importorskip("kenlm")
    model, held_out = train("exponential", TEXT, VOCABULARY, order=4), invented_corpus(30, seed=1)
    save_model(model, tmp_path / "model.arpa")
    theirs = kenlm.Model(str(tmp_path / "model.arpa"))
    logs = [log for sentence in held_out for log, _, _ in theirs.full_scores(" ".join(sentence))]
    np.testing.assert_allclose(np.array(logs) * math.log(10), log_bets(model, held_out), atol=1e-4)


def test_auto_takes_the_order_with_the_best_prediction():
    # The fourth word repeats the first, so a 4-gram is needed.
    text = corpus_of("\n".join(f"w{index % 7} w8 w9 w{index % 7}" for index in range(200)))
    predictions = {
        order: train("exponential", text, VOCABULARY, order=order).training_figures()["predicted_perplexity"]
        for order in range(2, 8)
    }
    figures = train("exponential", text, VOCABULARY, order="auto").training_figures()
    assert figures["order"] == min(predictions, key=predictions.get) >= 4
    assert figures["predicted_perplexity"] == predictions[figures["order"]]
    assert figures["predicted_perplexity_order_2"] == predictions[2]


def test_auto_stops_at_the_first_order_that_predicts_no_better():
    figures = train("exponential", TEXT, VOCABULARY, order="auto").training_figures()
    *improving, worse = (value for name, value in figures.items() if name.startswith("predicted_perplexity_order"))
    assert improving == sorted(improving, reverse=True)
    assert figures["predicted_perplexity"] == improving[-1] < worse


@pytest.mark.parametrize(
    "options", [{"order": 1}, {"order": 8}, {"order": "best"}, {"alpha": -1}, {"sigma2": 0}, {"max_passes": 0}]
)
def test_wrong_options_are_refused(options):
    with pytest.raises(WordbetError, match=next(iter(options))):
        train("exponential", TEXT, VOCABULARY, **options)


def test_other_penalties_draw_a_warning():
    assert train("exponential", TEXT, VOCABULARY).training_figures()["warnings"] == []
    assert "default penalties" in train("exponential", TEXT, VOCABULARY, alpha=0).training_figures()["warnings"][0]


def test_train_prints_the_figures_and_says_when_it_has_not_converged(tmp_path):
    (tmp_path / "text").write_text(invented_text())
    VOCABULARY.write(tmp_path / "words")
    command = ["train", "exponential", "text", "--vocabulary", "words", "--out", "model", "--order", 2]
    printed = wordbet_json(*command, cwd=tmp_path)
    kept = load_model(tmp_path / "model").training_figures()
    assert all(printed[name] == kept[name] > 0 for name in ("train_entropy", "weight_mass", "predicted_entropy"))
    assert printed["converged"]

    assert "has not converged after 2 passes" in run_wordbet(*command, "--max-passes", 2, cwd=tmp_path).stderr
    assert not load_model(tmp_path / "model").training_figures()["converged"]
