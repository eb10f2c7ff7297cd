import unicodedata

import pytest

from tests.saving import saved
from wordbet.text.normalisation import Normalisation
from wordbet.text.reading import read_corpus
from wordbet.text.vocabulary import Vocabulary, most_frequent

FOLDED = Normalisation(lowercase=True)
TEXT = "İki iki Ilık ılık"
# As 0.2.0 folded it.
OLD_WORDS = ["i\u0307ki", "iki", "ilık", "ılık"]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize("code", ["tr", "tur", "az"])
def test_turkish_capitals_fold_to_their_own_letters(tmp_path, code, form):
    corpus = read_corpus(saved(tmp_path, unicodedata.normalize(form, TEXT)), FOLDED, code)
    assert (list(corpus), corpus.warnings) == ([["iki", "iki", "ılık", "ılık"]], ())


def test_its_vocabulary_folds_submissions_and_tokenised_texts_alike(tmp_path):
    path = saved(tmp_path, TEXT)
    vocabulary = most_frequent(read_corpus(path, FOLDED, "tr").word_counts(), 10, FOLDED)
    assert vocabulary.words == ("iki", "ılık", "<unk>")
    assert vocabulary.encode(["İKİ", "ILIK"]).tolist() == [0, 1]
    assert list(read_corpus(path, FOLDED, vocabulary=vocabulary)) == [["iki", "iki", "ılık", "ılık"]]


def test_a_vocabulary_that_0_2_0_folded_keeps_its_words_and_its_reading(tmp_path):
    vocabulary = Vocabulary(OLD_WORDS, FOLDED)
    assert vocabulary.words == (*OLD_WORDS, "<unk>")
    assert vocabulary.encode(TEXT.split()).tolist() == [0, 1, 2, 3]
    assert list(read_corpus(saved(tmp_path, TEXT), FOLDED, "tr", vocabulary=vocabulary)) == [OLD_WORDS]


def test_an_old_vocabulary_without_a_dotted_capital_keeps_its_reading_too():
    vocabulary = Vocabulary(["ilık", "iki"], FOLDED)
    assert vocabulary.encode(["Ilık", "IKI"]).tolist() == [0, 1]


def test_other_languages_fold_as_before(tmp_path):
    assert list(read_corpus(saved(tmp_path, "I Il"), FOLDED, "en")) == [["i", "il"]]


def test_turkish_that_is_not_declared_draws_a_warning(tmp_path):
    assert "Give tr or az as --raw" in read_corpus(saved(tmp_path, TEXT), FOLDED).warnings[0]
