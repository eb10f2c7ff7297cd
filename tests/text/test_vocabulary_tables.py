"""Which rows and which column of a table are a vocabulary's words."""

import pytest

from tests.saving import saved
from wordbet.base.errors import WordbetError
from wordbet.base.notices import collecting_warnings
from wordbet.text.vocabulary import read_vocabulary

WORDS = ["of", "kite", "word", "flies"]


def read(folder, text):
    """Return the words but for <unk>, and the warnings."""
    with collecting_warnings() as warnings:
        words = read_vocabulary(saved(folder, text)).words
    return list(words[:-1]), " ".join(warnings)


def table(counts, delimiter=",", words=WORDS):
    return "".join(f"{word}{delimiter}{count}\n" for word, count in zip(words, counts, strict=True))


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize(
    "counts",
    [
        *(
            [first, 340, 41, 9]
            for first in ["1.2M", "1,200", "1 200", "1'200", "n/a", "#N/A", "#DIV/0!", "?", "~1200", "3 million"]
        ),
        ["1.2M", "340K", "41k", "9"],
        ["1,200,000", "34,000", "1,041", "9"],
        ["n/a", "unknown", "41", "<5"],
    ],
    ids=str,
)
def test_a_count_that_is_not_plain_loses_no_word(tmp_path, counts, delimiter, has_header):
    header = f"word{delimiter}count\n" * has_header
    assert read(tmp_path, header + table(counts, delimiter)) == (WORDS, "")


def test_a_grouped_count_may_come_before_the_word(tmp_path):
    assert read(tmp_path, "count,word\n1,200,of\n34,kite\n2,word\n1,flies\n") == (WORDS, "")


def test_no_row_below_a_header_is_another_header(tmp_path):
    assert read(tmp_path, "word,count\n" + table(["plenty", 340, 41, 9, 5], words=[*WORDS, "up"]))[0] == [*WORDS, "up"]


def test_a_line_that_is_taken_for_a_header_is_named(tmp_path):
    words, warnings = read(tmp_path, "Lemma,Hits\n" + table([7, 5, 3, 1], words=["of", "kite", "a", "flies"]))
    assert words == ["of", "kite", "a", "flies"] and 'Line 1 of the vocabulary, "Lemma,Hits"' in warnings


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand Total", "total", "Sum"])
def test_a_row_of_totals_is_left_out_and_the_word_total_stays(tmp_path, label):
    text = "word;count\n" + table(["1 200", 30, 4, "1 234"], ";", ["of", "total", "kite", label])
    words, warnings = read(tmp_path, text)
    assert words == ["of", "total", "kite"] and "Line 5" in warnings and "row of totals" in warnings


def test_a_label_of_totals_may_stand_among_the_ranks(tmp_path):
    assert read(tmp_path, "rank,word,count\n1,of,7\n2,kite,3\nTotal,2,10\n")[0] == ["of", "kite"]


@pytest.mark.parametrize("counts", [[9, 5, 3, 1], [0, 1, 2, 3]], ids=["counts", "indexes"])
def test_the_last_word_may_be_total(tmp_path, counts):
    words = ["of", "kite", "flies", "total"]
    assert read(tmp_path, table(counts, " ", words)) == (words, "")


def test_a_total_that_does_not_add_up_stays_with_a_warning(tmp_path):
    words, warnings = read(tmp_path, table([9, 5, 900], words=["of", "kite", "Total"]))
    assert words[-1] == "Total" and "If it is a row of totals" in warnings


@pytest.mark.parametrize("row", ["w{n},{word}", "w{n}\t{word}\t{n}", "id_{n} {word}", "W-00{n};{word};12"])
def test_ids_in_the_first_column_are_no_words(tmp_path, row):
    words, warnings = read(tmp_path, "".join(row.format(n=n, word=word) + "\n" for n, word in enumerate(WORDS)))
    assert words == WORDS and "column 2" in warnings


@pytest.mark.parametrize("beside", [[9, 5, 3], "NNN"])
def test_words_may_look_like_ids(tmp_path, beside):
    assert read(tmp_path, table(beside, "\t", ["w0", "w1", "w2"])) == (["w0", "w1", "w2"], "")


@pytest.mark.parametrize("row", ["{}", "{},3", "{}\t3"])
def test_sparks_escape_is_undone(tmp_path, row):
    text = "".join(row.format(word) + "\n" for word in ["of", r'"\""', r'"a\"b"', r"c\d", "kite"])
    assert read(tmp_path, text)[0] == ["of", '"', 'a"b', "c\\d", "kite"]


def test_a_list_that_may_be_a_campaigns_own_is_never_unescaped(tmp_path):
    words, warnings = read(tmp_path, 'of\n"\\""\n<unk>\n')
    assert words == ["of", r'"\""'] and "Spark" in warnings


def test_rows_are_never_taken_for_words(tmp_path):
    with pytest.raises(WordbetError, match='such as "of,ADP", look like the rows of a table'):
        read(tmp_path, table(["ADP", "NOUN", "NOUN", "VERB"]))


def test_a_row_without_a_word_is_named(tmp_path):
    assert "1 row of the vocabulary with no word, from line 3" in read(tmp_path, "word,n\nof,9\n,4\nkite,2\n")[1]


def test_a_table_that_has_lost_its_words_is_no_vocabulary(tmp_path):
    with pytest.raises(WordbetError, match="has no words"):
        read(tmp_path, "word,count\n,9\n,4\n,2\n")
    assert "column of words is missing" in read(tmp_path, "count\n9\n4\n2\n")[1]


@pytest.mark.parametrize("header", ["lemma;%", "w;#", "lemma;1-gram count", "Vocabulary;2019 count"])
def test_a_line_without_a_count_above_counts_is_a_header(tmp_path, header):
    assert read(tmp_path, f"{header}\n" + table([7, 5, 3, 1], ";", ["of", "kite", "a", "flies"]))[0][0] == "of"


def test_a_last_word_stays_whatever_stands_beside_it(tmp_path):
    assert read(tmp_path, "word\tn\tlemma\nkites\t9\tkite\nflies\t3\tfly\nsums\t1\tsum\n")[0][-1] == "sums"


def test_words_may_carry_their_tags(tmp_path):
    words, warnings = read(tmp_path, "of|ADP\nkite|NOUN\nfly|NOUN\n")
    assert words == ["of|ADP", "kite|NOUN", "fly|NOUN"] and "each read as one word" in warnings
