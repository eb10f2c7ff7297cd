"""Tables as pdfLaTeX sets them."""

import re
from dataclasses import replace

import pytest

from tests.evaluation.invented_game import BITS, TABLE, board, row
from tests.pdflatex import compiled
from wordbet.evaluation.latex import board_latex
from wordbet.evaluation.latex_text import escaped
from wordbet.evaluation.standings import Order, standings

LONG_NAMES = [
    "gpt2_medium_finetuned_novels_epoch12_best",
    "Donaudampfschifffahrtsgesellschaftskapitän",
    "https://example.org/a/b?c=d&e=%20#f~g",
    *(letter * 100 for letter in "Wm0@_-—Æ"),
    "北京大学语言模型" * 3,
]


def table_of(names):
    rows = [replace(row(name, 1.0 + place), team=name) for place, name in enumerate(names)]
    ranked = standings(TABLE, BITS, rows, indistinct=None, order=Order())
    return board_latex(ranked, caption=" ".join(names[:12])).decode()


def test_long_names_and_long_boards_fit_their_pages(tmp_path):
    tables = [table_of(LONG_NAMES), table_of([f"s{number}" for number in range(120)]), table_of([])]
    compiled(tables, tmp_path)
    assert re.findall(r"^(\d+) & ", tables[1], re.M) == [str(position) for position in range(1, 121)]


def test_the_check_notices_a_name_that_prints_over_its_score(tmp_path):
    with pytest.raises(AssertionError, match="Overfull"):
        compiled([table_of(LONG_NAMES[:1]).replace(r"\allowbreak{}", "")], tmp_path)


def test_no_two_signs_are_joined_into_a_third(tmp_path):
    typed = "a--b a---b –- ,, '' `` !` ?` << >> ‘‘ ’’ !‘ ?‘"
    # TeX then lists each letter of the box in its log, and marks those that are ligatures.
    shown = r"\showboxdepth=9 \showboxbreadth=999 \tracingoutput=1"
    assert "(ligature --)" in compiled([r"\mbox{a--b}"], tmp_path, shown)
    assert "(ligature" not in compiled([rf"\mbox{{{escaped(typed)}}}"], tmp_path, shown)


def test_every_letter_compiles_and_one_that_pdflatex_lacks_comes_with_a_hint(tmp_path):
    letters = [chr(code) for code in (*range(0x21, 0x7F), *range(0xA1, 0x250), *range(0x2010, 0x2028), 0x5317, 0x1F600)]
    names = ["".join(letters[start : start + 10]) for start in range(0, len(letters), 10)]
    log = compiled([table_of(names), table_of(["Ħal"])], tmp_path).replace("\n", "")
    assert "pdfLaTeX lacks the letter U+0126. Use LuaLaTeX" in log and "U+5317" in log
    assert "U+0141" not in log, "it has Ł"
    assert "& Ħal &" in table_of(["Ħal"]) and "% pdfLaTeX may lack these letters" in table_of(["Ħal"])


def test_a_document_keeps_its_own_way_of_setting_a_letter(tmp_path):
    assert "wordbet" not in compiled([table_of(["Ħal"])], tmp_path, r"\DeclareUnicodeCharacter{0126}{H}")


def test_a_table_tells_which_systems_are_level():
    lines = re.findall(r"^\d & lab & (\w+) & \S+ & \S+ & (\d*) &", board_latex(board(), caption="").decode(), re.M)
    assert lines == [("best", "2"), ("close", "1"), ("weak", "")]
