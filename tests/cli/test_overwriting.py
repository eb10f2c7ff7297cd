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
