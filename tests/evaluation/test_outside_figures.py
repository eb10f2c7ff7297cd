import pytest

from wordbet.base.errors import WordbetError
from wordbet.evaluation.outside_figures import OutsideFigure, read_figures


@pytest.mark.parametrize(
    "content",
    [
        "system,wer\nété,12.5\n".encode(),
        "Error rates\r\n\r\nSystem;wer\r\nété;12,5%\r\n".encode("cp1252"),
        "wer\tremark\tsystem\n12.5\tsecond try\tété".encode("utf-16"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    (tmp_path / "table").write_bytes(content)
    assert read_figures(tmp_path / "table") == ("wer", [OutsideFigure(None, "été", 12.5)])


@pytest.mark.parametrize(
    ("text", "cause"), [("system,wer,cer\na,1,2", "exactly one column"), ("system,wer\na,low", "Line 2: 'low'")]
)
def test_an_unclear_table_is_refused(tmp_path, text, cause):
    (tmp_path / "table").write_text(text)
    with pytest.raises(WordbetError, match=cause):
        read_figures(tmp_path / "table")


def values_of(folder, written):
    (folder / "table").write_text("system;time\n" + "".join(f"s{n};{each}\n" for n, each in enumerate(written)))
    return [figure.value for figure in read_figures(folder / "table")[1]]


@pytest.mark.parametrize("written", [["1,200", "950"], ["1.200", "950"], ["1,200", "950.5"], ["1.200", "950,5"]])
def test_a_mark_that_may_separate_thousands_is_refused(tmp_path, written):
    with pytest.raises(WordbetError, match=r"Line 2: .* Write 1200, or 1[.,]2000"):
        values_of(tmp_path, written)


def test_the_other_figures_may_show_that_it_is_a_decimal_mark(tmp_path):
    assert values_of(tmp_path, ["1,125", "9,5", "7"]) == [1.125, 9.5, 7]
    assert values_of(tmp_path, ["12.345", "15", "13.125"]) == [12.345, 15, 13.125]
    assert values_of(tmp_path, ["1.125", "9.500"]) == [1.125, 9.5]
