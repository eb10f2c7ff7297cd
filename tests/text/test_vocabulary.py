import csv
import io
import json
import logging

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.saving import TRICKY_WORDS, every_saving, saved
from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.normalisation import Normalisation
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
        lines("{count}\t{word}\t{count}") + "7\t\xa0\t38\n",
        lines("{word}\t{count}") + "\xa0\t38\n",
        lines("{count} {word} {count}"),
        "word\tpos\n" + lines("{word}\tN"),
        lines("{word}\tN"),
        "## Made by a toolkit\n##\n## It has some words ##\n" + lines("{word}"),
        "DICTIONARY 0 19\n" + lines("{word} {count}"),
        "".join(f"{json.dumps(word)}: {number}\n" for number, word in enumerate(WORDS)),
        json.dumps(WORDS),
        json.dumps(dict(sorted(zip(WORDS, range(99), strict=False))), indent=1),
        json.dumps([[word, 5] for word in WORDS]),
        "".join(json.dumps({"word": word, "count": 5}) + "\n" for word in WORDS),
        "word\tn\n" + lines("{count}\t{word}\t{count}"),
        f"{len(WORDS)} 2\n" + lines("{word} 0.5 -1.25"),
        lines("{word}\t{count}").replace("1000", "NA"),
        "```\nOur,list\nword,count\n" + spreadsheet() + "```",
    ],
    ids=range(27),
)
def test_other_layouts_give_the_same_words(tmp_path, text):
    assert read_vocabulary(saved(tmp_path, text)).words == WORDS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("le\nNew York\n", 'line 2: "New York" is not one word'),
        ('["le","la"', "not valid JSON"),
        ('{"model": {"vocab": {}}}', "neither an array of words nor"),
        ("le\t3\nNew York\t2\n", 'line 2: "New York" is not one word'),
        ("<unk>\n\n", "has no words"),
        ("le\n" * 1000, "limit of 1 KiB"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, text, cause):
    with pytest.raises(WordbetError, match=cause):
        read_vocabulary(saved(tmp_path, text), limits=ReadLimits(decompressed_bytes=1024))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", [["word"], ["word", "count"], ["count", "word", "share"], ["word", "pos", "count"]])
def test_any_table_of_pandas_gives_the_same_words(tmp_path, separator, index, columns):
    words = [word for word in WORDS[1:] if word != "<unk>"]
    frame = pytest.importorskip("pandas").DataFrame({"word": words, "count": "1,200", "share": 1e-7, "pos": "N"})
    frame[columns].to_csv(tmp_path / "words", sep=separator, index=index)
    assert read_vocabulary(tmp_path / "words").words == (*words, "<unk>")


@pytest.mark.parametrize(
    ("text", "named"),
    [("<eps> 0\nle 1\nla 2\n#0 3\n", '"<eps>", "#0"'), ("[UNK]\nle\n##s\n", '"[UNK]", "##s"'), ("mot\nle\n", '"mot"')],
)
def test_what_may_be_no_word_draws_a_warning(tmp_path, caplog, monkeypatch, text, named):
    monkeypatch.setattr(logging.getLogger("wordbet.notices"), "propagate", True)
    caplog.set_level(logging.INFO, "wordbet.notices")
    assert "le" in read_vocabulary(saved(tmp_path, text)).words
    assert named in caplog.text


def test_folding_case_keeps_letters_apart_unless_the_vocabulary_has_merged_them():
    folding = Normalisation(lowercase=True)
    assert Vocabulary(["Maße", "MASSE", "ΟΔΟΣ", "ﬁn"], folding).words == ("maße", "masse", "οδος", "fin", "<unk>")
    assert Vocabulary(["masse", "groß"], folding).find("Maße") is None
    assert Vocabulary(["masse", "gross"], folding).find("Maße") == 0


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
