import json
import zipfile

import pytest

from tests.support import corpus_of, invented_corpus, perplexity, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.lm.kinds import train
from wordbet.lm.storage import load_model, save_model
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, read_vocabulary


@pytest.mark.parametrize(("language", "kenlm", "tokens"), [("fra", 121.75, 722_952), ("eng", 188.41, 1_139_147)])
@pytest.mark.long
def test_the_trigram_has_kenlms_perplexity(shared, language, kenlm, tokens):
    folder = shared / "data" / language
    model = train("kneser-ney", read_corpus(folder / "train.txt.xz"), read_vocabulary(folder / "vocabulary.txt"))
    measured = perplexity(model, read_corpus(folder / "test.txt.xz"))
    assert (round(measured.perplexity, 2), measured.tokens) == (kenlm, tokens)


def test_a_bigram_on_paper():
    """Too small to estimate discounts, so they are 0.5, 1 and 1.5.

    Left neighbours: a has 1, b has 2, </s> has 1; 2 of those 4 are freed, for a, b, <unk> and </s> alike.
    After `a` comes only `b`, 5 times, of which 1.5 are freed.
    """
    model = train("kneser-ney", corpus_of("a b\n" * 5 + "b"), Vocabulary(["a", "b"]), order=2)
    unigrams = [0.5 / 4 + 0.125, 1 / 4 + 0.125, 0.125, 0.5 / 4 + 0.125]
    assert model.distribution(["other"]) == pytest.approx(unigrams)
    assert model.distribution(["a"]) == pytest.approx(
        [0.3 * bet + 0.7 * (word == 1) for word, bet in enumerate(unigrams)]
    )
    words_only = perplexity(model, corpus_of("other"), words_only=True)
    after_start = model.distribution([])
    assert (words_only.perplexity, words_only.tokens) == (pytest.approx(after_start[:3].sum() / after_start[2]), 1)


def test_a_newer_model_format_is_refused(tmp_path):
    text = invented_corpus(50)
    save_model(train("kneser-ney", text, vocabulary_of(text)), tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as saved, zipfile.ZipFile(tmp_path / "newer", "w") as newer:
        newer.writestr("wordbet-model.json", json.dumps(json.loads(saved.read("wordbet-model.json")) | {"format": 2}))
    with pytest.raises(WordbetError, match="upgrade"):
        load_model(tmp_path / "newer")
