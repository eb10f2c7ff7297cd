import csv
import random
import re

import pytest

from tests.formats.lists import LISTS, RANKINGS, VOCABULARY, as_table, faults, read, table_rows
from wordbet.formats.readers import word_rows
from wordbet.text import compression
from wordbet.text.compression import ReadLimits
from wordbet.text.vocabulary import Vocabulary


def joined(pattern, header, rows=None):
    return "\n".join([header, *(pattern.format(*row) for row in rows or table_rows())]) + "\n"


LAYOUTS = {
    "semicolons-and-decimal-commas": as_table(delimiter=";").replace(".", ","),
    "quoted-decimal-commas": as_table(quoting=csv.QUOTE_ALL).replace(".", ","),
    "bars": as_table(delimiter="|"),
    "title": "Run 3, by id and word\n\nsep=,\n" + as_table(),
    "title-with-a-time": "10:30\n" + as_table(),
    "header-case": as_table().replace("id,word,bet", " ID ,Word,BET"),
    "unquoted-tabs": joined("{}\t{}\t{}", "id\tword\tbet"),
    "spaces": joined("{}  {} {}", "id word bet"),
    "padding": joined(" {} ; {} ; {} ", "id ; word ; bet"),
    "other-columns": joined('0;{2};"a;b";{1};{0};', ";bet;note;word;id;"),
    "ids": joined('"{}.0"\t{}\t{}', "id\tword\tbet"),
    "empty-rows": as_table().replace("\n", "\n\n,,\n"),
    "joined-files": "".join("\ufeff" + as_table({item: lists}) for item, lists in LISTS.items()),
    "bare-points": as_table().replace(",0.5", ",.5").replace("e-05", "E-05"),
    "totals": as_table() + "Total,,2.4\n",
    "totals-without-a-first-cell": as_table() + ",Grand Total,2.4\n",
    "spark": as_table().replace('""""', r'"\""'),
    "spark-quoting-all": as_table(quoting=csv.QUOTE_ALL).replace('""""', r'"\""'),
    "spark-with-a-context": joined(r'"say \"no\" to a\\b; or";{};{};{}', "context;id;word;bet"),
    "bare-quote": as_table().replace('""""', '"'),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_lists(text):
    assert read(text) == LISTS


@pytest.mark.parametrize(("pattern", "header"), [("{}\t{}", "id\tword"), ("{}\t{}\t", "id\tword\tbet")])
def test_without_bets_the_rows_are_a_ranking(pattern, header):
    assert read(joined(pattern, header)) == RANKINGS


def test_shuffled_rows_are_regrouped_in_their_order(monkeypatch):
    for module, name, size in [
        (compression, "CHUNK_BYTES", 300),
        (word_rows, "RUN_ROWS", 100),
        (word_rows, "GROUP_ROWS", 50),
    ]:
        monkeypatch.setattr(module, name, size)
    dice = random.Random(0)
    rows = [
        (3 * i, word, dice.choice([0.01, 0.02]))
        for i in range(200)
        for word in dice.sample(VOCABULARY.words, 1 + i % 9)
    ]
    dice.shuffle(rows)
    expected = {}
    for item, word, bet in rows:
        words, bets = expected.setdefault(item, ([], []))
        words.append(word)
        bets.append(bet)
    assert read(as_table(rows=rows), list(expected)) == expected


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("3,1,5,0.1", "line 19, item 3: the row has 4 fields and the header 3"),
        ("3,le,abc", 'line 19, item 3: a bet is "abc", not a number'),
        ("3,le,", 'line 19, item 3: the bet on "le" is missing'),
        ("3,,0.1", "line 19, item 3: the row has a bet but no word"),
        ("3,le,5%", 'line 19, item 3: the bet "5%" is a percentage; say so with --scale percent'),
        ("Mean,,0.1", 'line 19: the id is "Mean", not a whole number'),
        (",total,0.1", 'line 19: the id is "", not a whole number'),
        ("9,le,0.1\n9,chat,0.1", "line 19, item 9: no item has this id"),
        ("1,chat,0.1", 'line 19, item 1: the word "chat" is listed twice'),
    ],
)
def test_a_bad_row_is_named_once(row, fault):
    (found,) = faults(as_table() + row)
    assert found.startswith(fault)


def test_spark_escapes_quotes_in_words_and_in_lists_and_leaves_other_backslashes():
    vocabulary = Vocabulary(['a"b,c', "\\", "a\\b", '\\"'])
    rows = [r'1,"a\"b,c",0.1', r'1,"\",0.1', r"1,a\b,0.1", r'1,"\""",0.1']
    assert read("\n".join(["id,word,bet", *rows]), [1], vocabulary)[1][0] == ['a"b,c', "\\", "a\\b", '\\"']
    lists = "id,words,bets\n" + r'1,"[\"le\",\"chat\"]","[0.5,0.25]"' + "\nTotal,,0.75\n"
    assert read(lists, [1]) == {1: (["le", "chat"], [0.5, 0.25])}


def test_the_word_total_keeps_its_bet():
    assert read("id,word,bet\n1,Total,0.5\n", [1], Vocabulary(["Total"])) == {1: (["Total"], [0.5])}


def test_percent_signs_are_read_on_that_scale():
    assert read("id;word;bet\n1;le;12,5 %\n", [1], scale="percent") == {1: (["le"], [0.125])}


def test_a_misnamed_column_of_bets_is_not_taken_for_a_ranking():
    assert '"Logit" may hold bets' in faults(re.sub("bet", "Logit", as_table()))[0]


def test_the_rows_of_one_item_are_limited():
    assert faults(as_table(), limits=ReadLimits(list_words=7))[0].endswith("item 2 exceeds the limit of 7 rows")
