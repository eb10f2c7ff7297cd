import pytest

from wordbet.base.errors import WordbetError
from wordbet.text.style import DeclaredStyle, TextStyle, campaign_style, declared_style, inferred_style
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

CASED = Vocabulary(["The", "the", "of", "la", ".", ","])
FOLDED = Vocabulary(["le", "la", "l'", "of"])


def declared(vocabulary, language=None, lowercase=False, strip_punctuation=False):
    return DeclaredStyle(
        vocabulary=vocabulary.digest, language=language, lowercase=lowercase, strip_punctuation=strip_punctuation
    )


def test_a_vocabulary_shows_its_style():
    assert inferred_style(CASED) == TextStyle("en", False, False)
    assert inferred_style(Vocabulary(["THE", "OF"])).lowercase
    assert inferred_style(FOLDED) == TextStyle("fr", True, True)
    assert inferred_style(Vocabulary(["N", *(f"w{index}" for index in range(1000))])).lowercase


def test_escapes_and_the_word_for_numbers_tell_nothing_of_the_case():
    assert inferred_style(Vocabulary(["the", "N", "-LRB-", "-RRB-"])).lowercase
    assert inferred_style(Vocabulary(["THE", "&amp;"])).lowercase
    assert not inferred_style(Vocabulary(["the", "N", "Paris"])).lowercase
    assert inferred_style(Vocabulary(["l&apos;", "qu&apos;", "of"])).language == "fr"


@pytest.mark.parametrize(("folder", "language"), [("eng", "en"), ("fra", "fr")])
def test_real_vocabularies(shared, folder, language):
    assert inferred_style(read_vocabulary(shared / "data" / folder / "vocabulary.txt")) == TextStyle(
        language, True, True
    )


def test_the_campaign_says_what_it_knows_and_the_vocabulary_the_rest():
    assert campaign_style(CASED, declared(CASED, "fr")) == (TextStyle("fr", False, False), "as the campaign says")
    # The organizer's text came folded and stripped, so no setting says that it is.
    style, source = campaign_style(FOLDED, declared(FOLDED))
    assert style == TextStyle("fr", True, True) and "inferred" in source


def test_a_style_file_counts_only_for_its_own_vocabulary(tmp_path):
    vocabulary_file, style_file = tmp_path / "vocabulary.txt", tmp_path / "text-style.json"
    assert declared_style(vocabulary_file, CASED) is None
    declared(CASED, "fr").write(style_file)
    assert declared_style(vocabulary_file, CASED).language == "fr"
    assert declared_style(vocabulary_file, FOLDED) is None
    style_file.write_text(style_file.read_text().replace("\n", "\r\n"), "utf-16")
    assert declared_style(vocabulary_file, CASED).language == "fr"
    style_file.write_text("{")
    with pytest.raises(WordbetError, match="Download it again"):
        declared_style(vocabulary_file, CASED)
