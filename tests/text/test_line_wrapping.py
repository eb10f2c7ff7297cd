import json
import random
import textwrap
import unicodedata

import pytest

from tests.saving import saved
from wordbet.text.reading import read_corpus

WORDS = ["the", "mill", "turned", "slowly,", "and", "London", "river", "I", "waited", "beside", "a", "boat"]


def sentences_of(folder, text, **options):
    return list(map(" ".join, read_corpus(saved(folder, text), raw="en", **options)))


def invented_paragraphs(seed):
    chance = random.Random(seed)

    def sentence():
        return f"Then {' '.join(chance.choices(WORDS, k=chance.randint(3, 30)))} again."

    return [[sentence() for _ in range(chance.randint(3, 8))] for _ in range(30)]


@pytest.mark.parametrize("width", [30, 50, 72, 100, 200])
@pytest.mark.parametrize("between", ["\n", "\n\n"])
def test_wrapping_changes_no_sentence(tmp_path, width, between):
    paragraphs = invented_paragraphs(seed=width)
    text = between.join(textwrap.fill(" ".join(paragraph), width) for paragraph in paragraphs)
    expected = [each.replace(",", " ,").replace(".", " .") for paragraph in paragraphs for each in paragraph]
    assert sentences_of(tmp_path, text) == expected


@pytest.mark.parametrize(
    "lines",
    [
        ["meet me at the mill", "Bring a lamp"],
        ["I hear it .", "no you don't .", "who took it ?"],
        ["Mill reopens", "The wheel turned today ."],
        ["so we went down to the mill that day", "and there was nobody there at all you know"] * 20,
        ["CHAPTER I", "The Mill"],
    ],
)
def test_lines_that_were_never_wrapped_stay_apart(tmp_path, lines):
    text = "\n".join(lines).replace(" .", ".").replace(" ?", "?")
    assert sentences_of(tmp_path, text) == sentences_of(tmp_path, json.dumps([text, "End"]))[:-1] == lines


def test_combining_accents_do_not_widen_a_line(tmp_path):
    text = "Éloïse, à l'été préféré\nwhere is it"
    assert len(sentences_of(tmp_path, unicodedata.normalize("NFD", text))) == 2


def test_a_long_paragraph_that_ends_in_a_colon_is_no_wrapped_line(tmp_path):
    lines = ["It rained.", "We rowed on. " * 30 + "She said:", "Stop here.", "We did."]
    assert sentences_of(tmp_path, "\n".join(lines))[-3:] == ["She said :", "Stop here .", "We did ."]


def test_the_column_all_joins_no_lines_but_warns_if_they_look_wrapped(tmp_path):
    text = textwrap.fill("The mill turned slowly, and we waited beside the boat until it was dark. " * 3, 50)
    assert "Joined 4 wrapped lines" in read_corpus(saved(tmp_path, text), raw="en").recognised
    corpus = read_corpus(saved(tmp_path, text), raw="en", column="all")
    assert len(corpus) == 6
    assert "looks wrapped" in corpus.warnings[0]


def test_a_long_text_may_break_its_lines_at_clauses(tmp_path):
    text = (
        "We met,\nand after a long and rather tiresome debate about the mill and its wheel\nwe agreed.\nIt\nrained.\n"
    )
    expected = ["We met , and after a long and rather tiresome debate about the mill and its wheel we agreed ."]
    assert sentences_of(tmp_path, text * 5) == [*expected, "It rained ."] * 5


def test_lines_without_a_stop_that_stay_apart_are_counted(tmp_path):
    corpus = read_corpus(saved(tmp_path, "We went to the office of\nJohn Smith.\n\nThe End\n"), raw="en")
    assert "Ended a sentence at 1 line with no stop" in corpus.recognised


def test_a_few_utterances_of_one_length_make_no_margin(tmp_path):
    broken_off = [
        f"{start} that we ought to have a look at the old wheel down by the" for start in ("I say", "no I think")
    ]
    lines = ["Well " + "the mill and the river and " * 6 + "all.", *["Mm."] * 10, *broken_off, "and then what"]
    assert sentences_of(tmp_path, "\n".join(lines))[-3:] == lines[-3:]
