import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.formats.lists import LISTS, RANKINGS, VOCABULARY, read, records
from wordbet.base.errors import WordbetError
from wordbet.formats.writers import write_submission
from wordbet.game.words.blocks import ListBlock


def blocks_of(lists):
    for item, (words, bets) in lists.items():
        bets = None if bets is None else np.array(bets)
        yield ListBlock(np.array([item]), np.array([0, len(words)]), VOCABULARY.encode(words), bets)


@pytest.mark.parametrize("lists", [LISTS, RANKINGS], ids=["bets", "rank-only"])
@pytest.mark.parametrize(
    "extension", ["jsonl", "parquet", "csv", "tsv", "jsonl.gz", "csv.xz", "tsv.bz2", "jsonl.zst", "PARQUET.zip"]
)
def test_no_digit_is_lost(tmp_path, lists, extension):
    path = tmp_path / f"lists.{extension}"
    write_submission(path, blocks_of(lists), VOCABULARY)
    assert read(path) == lists


def test_other_libraries_read_what_is_written(tmp_path):
    for name in ("lists.parquet", "lists.jsonl"):
        write_submission(tmp_path / name, blocks_of(LISTS), VOCABULARY)
    assert pq.read_table(tmp_path / "lists.parquet").to_pylist() == records()
    assert pq.read_metadata(tmp_path / "lists.parquet").num_row_groups == 1
    assert list(map(json.loads, (tmp_path / "lists.jsonl").read_bytes().splitlines())) == records()


@pytest.mark.parametrize("name", ["lists.parquet", "lists.jsonl.gz"])
def test_a_failure_leaves_the_old_file(tmp_path, name):
    def failing():
        yield from blocks_of(LISTS)
        raise WordbetError("the model broke")

    (tmp_path / name).write_text("old")
    with pytest.raises(WordbetError, match="the model broke"):
        write_submission(tmp_path / name, failing(), VOCABULARY)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(WordbetError, match=r"end it with \.parquet"):
        write_submission(tmp_path / "lists.xlsx", blocks_of(LISTS), VOCABULARY)
