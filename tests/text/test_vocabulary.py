import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.saving import TRICKY_WORDS, every_saving, saved
from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.normalising import Normalisation
from wordbet.text.vocabulary import Vocabulary, most_frequent, read_vocabulary

WORDS = ("word", "le", "été", "l'", "cœur", ",", ";", *TRICKY_WORDS, "<unk>", "count", "chat", "la", "un")


def lines(pattern):
    return "".join(pattern.format(word=word, count=1000 + n) + "\n" for n, word in enumerate(WORDS))


def spreadsheet(with_counts=True, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([word, 12][: 1 + with_counts] for word in WORDS)
    return text.getvalue()


@every_saving
def test_the_words_are_the_same_however_they_are_saved(tmp_path, save):
    assert read_vocabulary(saved(tmp_path, save(lines("{word}")))).words == WORDS


@pytest.mark.parametrize(
    "text",
    [
        "<s>\n</S>\n" + lines("\n {word}") + "le\n",
        lines("{word}\t{count}"),
        lines("{word}\t{count:,}\tnoun"),
        lines("{word} {count}"),
        lines("   {count} {word}"),
        lines("{count}\t{word}"),
        "Most frequent words\t\n\nWord\tCount\n" + lines("{word}\t{count}"),
        spreadsheet(),
        spreadsheet(with_counts=False),
        spreadsheet(quoting=csv.QUOTE_ALL),
        "mot;fréquence\n" + spreadsheet(delimiter=";"),
    ],
    ids=range(11),
)
def test_other_layouts_give_the_same_words(tmp_path, text):
    assert read_vocabulary(saved(tmp_path, text)).words == WORDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("le\nNew York\n", 'line 2: "New York" is not one word'),
        ('["le","la"]', "looks like JSON"),
        ('{\n"le": 0,\n"la": 1\n}', "looks like JSON"),
        ("<unk>\n\n", "has no words"),
        ("le\n" * 1000, "limit of 1 KiB"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, text, cause):
    with pytest.raises(WordbetError, match=cause):
        read_vocabulary(saved(tmp_path, text), limits=ReadLimits(decompressed_bytes=1024))


def test_words_with_quotes_and_numbers_read_back_as_written(tmp_path):
    vocabulary = Vocabulary(['"oui"', '"non,"', "1,5", "2,5", "3,5", "4,5", "a,1", "[", "]"])
    vocabulary.write(tmp_path / "words")
    assert read_vocabulary(tmp_path / "words").digest == vocabulary.digest


def test_the_most_frequent_words_tie_by_code_point():
    assert most_frequent({"é": 2, "z": 2, "<unk>": 9, "a": 1, "b": 3}, 4).words == ("b", "z", "é", "<unk>")


def test_case_and_punctuation_go_only_by_setting():
    written = ["E\u0301té", "L’", "«", "...", "<UNK>"]
    assert Vocabulary(written).words == ("Été", "L'", "«", "...", "<unk>")
    assert Vocabulary(written, Normalisation(True, True)).words == ("été", "l'", "<unk>")


@settings(max_examples=300)
@given(st.text() | st.text("ŉİßΐ’<>UNKs/\u0301\u0345"), st.booleans(), st.booleans())
def test_normalising_twice_changes_nothing(written, lowercase, strip_punctuation):
    word = Normalisation(lowercase, strip_punctuation).word
    assert word(word(written)) == word(written)


@settings(max_examples=200)
@given(st.text('ab1,;" \t\n[]'))
def test_any_text_gives_words_or_a_refusal(tmp_path_factory, text):
    try:
        words = read_vocabulary(saved(tmp_path_factory.getbasetemp(), text)).words
    except WordbetError as error:
        assert str(error).isprintable()
    else:
        assert all(word.split() == [word] for word in words)


def test_a_markdown_fence_is_no_word(tmp_path):
    (tmp_path / "words").write_text("```txt\nil\ny\n```\n")
    assert read_vocabulary(tmp_path / "words").words == ("il", "y", "<unk>")


def test_every_vocabulary_that_can_be_made_can_be_read_back(tmp_path, monkeypatch):
    monkeypatch.setattr("wordbet.text.vocabulary.MOST_VOCABULARY_WORDS", 3)
    path = tmp_path / "vocabulary.txt"
    path.write_text("a\nb\nc\n")
    read_vocabulary(path).write(path)
    assert read_vocabulary(path).words == ("a", "b", "c", "<unk>")
    assert len(most_frequent({"a": 3, "b": 2, "c": 1}, size=100)) == 4
    with pytest.raises(WordbetError, match="may have 3 words and <unk>"):
        most_frequent({"a": 4, "b": 3, "c": 2, "d": 1}, size=5)
    for too_many in ("a\nb\nc\nd\n", "<unk>\n<unk>\na\nb\nc\nd\n"):
        path.write_text(too_many)
        with pytest.raises(WordbetError, match="limit of 3 words"):
            read_vocabulary(path)
