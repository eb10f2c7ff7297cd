import pytest

from tests.support import run_wordbet

COMMANDS = [
    "vocabulary given.csv --out given.csv",
    "train katz given.csv --vocabulary words --out given.csv",
    "train katz text --vocabulary given.csv --out given.csv",
    "predict model --items given.csv --vocabulary words --out given.csv",
    "rank model --windows given.csv --vocabulary words --out given.csv",
    "perplexity model given.csv --rows given.csv",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_writes_over_what_it_reads(tmp_path, command):
    (tmp_path / "given.csv").write_text("the mill turns\n")
    result = run_wordbet(*command.split(), check=False, cwd=tmp_path)
    assert "would overwrite given.csv" in result.stderr
    assert (tmp_path / "given.csv").read_text() == "the mill turns\n"


@pytest.mark.parametrize(
    "command", ["vocabulary texts --out texts/sentences.txt", "sample texts/sentences.txt --vocabulary w --out texts"]
)
def test_nor_over_a_text_in_a_folder(tmp_path, command):
    (tmp_path / "texts").mkdir()
    (tmp_path / "texts/sentences.txt").write_text("the mill turns\n")
    assert "would overwrite" in run_wordbet(*command.split(), check=False, cwd=tmp_path).stderr
    assert (tmp_path / "texts/sentences.txt").read_text() == "the mill turns\n"
