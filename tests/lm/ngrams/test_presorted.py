"""The short cuts of a back-off model, against scoring every word."""

import numpy as np
import pytest

from tests.support import invented_corpus, vocabulary_of
from tests.window_support import all_paths, brute_force_rank
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.kinds import train
from wordbet.lm.model import LanguageModel
from wordbet.lm.storage import load_model

CONTEXTS = [sentence[:length] for sentence in list(invented_corpus(seed=1))[:15] for length in range(5)]

# Not normalised, with a back-off above 1, and the trigram "a b c" without its suffix "b c".
PRUNED_ARPA = """\\data\\
ngram 1=6
ngram 2=3
ngram 3=2
\\1-grams:
-99 <s> -0.2
-1 </s>
-0.7 a 0.1
-0.7 b -0.3
-0.9 c
-1.5 <unk>
\\2-grams:
-0.3 <s> a -0.1
-1.4 a b -0.4
-0.5 b a
\\3-grams:
-0.2 a b c
-0.6 <s> a b
\\end\\
"""


@pytest.fixture(scope="module", params=["kneser-ney 1", "kneser-ney 3", "katz 4", "variable 3"])
def model(request):
    kind, order = request.param.split()
    text = invented_corpus(300, 200)
    return train(kind, text, vocabulary_of(text, 150), order=order)


def assert_same_lists(model, contexts, top):
    ids = np.arange(len(contexts))
    fast, plain = model.lists(ids, contexts, top), LanguageModel.lists(model, ids, contexts, top)
    assert fast.words.tolist() == plain.words.tolist()
    assert fast.offsets.tolist() == plain.offsets.tolist()
    np.testing.assert_allclose(fast.bets, plain.bets, rtol=1e-10)


@pytest.mark.parametrize("top", [0, 1, 7, 100, 150, 999])
def test_lists(model, top):
    assert_same_lists(model, CONTEXTS, top)


def test_lists_shared_among_threads(model):
    assert_same_lists(model, CONTEXTS * 21, 149)


@pytest.mark.parametrize(("low", "high"), [(0, np.inf), (0, 0), (0, 3), (3, 6.5), (6.5, 90)])
def test_edges(model, low, high):
    for context in CONTEXTS:
        fast, plain = model.edges(context, low, high), LanguageModel.edges(model, context, low, high)
        order = np.argsort(fast.words[:, 0])
        assert fast.words[order].tolist() == plain.words.tolist()
        np.testing.assert_allclose([*fast.costs[order], fast.next_cost], [*plain.costs, plain.next_cost])


def test_a_pruned_arpa_file(tmp_path):
    (tmp_path / "pruned.arpa").write_text(PRUNED_ARPA)
    model, contexts = load_model(tmp_path / "pruned.arpa"), [[], ["a"], ["a", "b"], ["c"]]
    assert_same_lists(model, contexts, 3)
    for context in contexts:
        paths = all_paths(model, context, 3)
        for answer, _ in paths:
            assert model.count_rank(context, np.array(answer), WindowRules()).rank == brute_force_rank(paths, answer)
