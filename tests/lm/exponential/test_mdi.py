import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from tests.support import invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import train
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.storage import save_model
from wordbet.text.vocabulary import Vocabulary

TEXT = invented_corpus(20, words=4)
# Pruned: "w0 w1 w2" stands without "w1 w2". It has "other", and lacks "w3".
PRUNED_ARPA = """\\data\\
ngram 1=7
ngram 2=2
ngram 3=1
\\1-grams:
-99 <s>
-1 </s>
-1 <unk>
-1 other
-0.69897 w0 -0.2
-0.69897 w1
-0.5228787 w2
\\2-grams:
-0.3 w0 w1 -0.1
-1 w0 other
\\3-grams:
-0.4 w0 w1 w2
\\end\\
"""


def test_a_pruned_prior_with_other_words_is_carried_over(tmp_path):
    (tmp_path / "prior.arpa").write_text(PRUNED_ARPA)
    # So strong a penalty leaves every weight at zero.
    model = train("mdi", TEXT, Vocabulary(["w0", "w1", "w2", "w3"]), prior=tmp_path / "prior.arpa", alpha=1000)
    assert isinstance(model, BackoffModel)
    unigrams = np.array([0.2, 0.2, 0.3, 0.05, 0.05, 0.1])
    after_w0, after_w0_w1 = unigrams * 10**-0.2, unigrams * 10**-0.1
    after_w0[1], after_w0_w1[2] = 10**-0.3, 10**-0.4
    for context, bets in (([], unigrams), (["w0"], after_w0), (["w0", "w1"], after_w0_w1), (["w1"], unigrams)):
        np.testing.assert_allclose(model.distribution(context), bets / bets.sum(), rtol=1e-5)


def test_a_general_prior_that_would_fill_the_disk_is_refused(tmp_path, monkeypatch):
    save_model(train("class-s", TEXT, vocabulary_of(TEXT)), tmp_path / "prior")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=1000))
    with pytest.raises(WordbetError, match="temporary space"):
        train("mdi", TEXT, vocabulary_of(TEXT), prior=tmp_path / "prior")


def test_a_rank_only_prior_is_refused(tmp_path):
    text = invented_corpus()
    save_model(train("system-a", text, vocabulary_of(text)), tmp_path / "prior")
    with pytest.raises(WordbetError, match="rank-only"):
        train("mdi", text, vocabulary_of(text), prior=tmp_path / "prior")
