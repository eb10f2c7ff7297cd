"""A submission in several files, and files that are no submission."""

import shutil

import numpy as np
import pytest

from tests.formats.lists import LISTS, as_json_lines, as_parquet, as_table, faults, read, table_rows
from tests.saving import saved
from wordbet.base.errors import WordbetError
from wordbet.formats.items import read_answers
from wordbet.text.compression import ReadLimits

FIRST = {item: LISTS[item] for item in (1, 4)}
SECOND = {item: LISTS[item] for item in (2, 3)}


@pytest.fixture(params=["folder", "zip", "gztar"])
def pack(request, tmp_path):
    def make(*contents):
        folder = tmp_path / "out"
        folder.mkdir()
        litter = {"_SUCCESS": "", ".part-0.crc": b"crc\0", "README.md": "Our run.", "part-9": ""}
        for name, content in (litter | {f"part-{number}": each for number, each in enumerate(contents)}).items():
            saved(folder, content, name)
        if request.param == "folder":
            return folder
        return tmp_path / shutil.make_archive(tmp_path / "packed", request.param, folder)

    return make


@pytest.mark.parametrize("write", [as_json_lines, as_parquet, as_table])
def test_shards_are_one_submission(pack, write):
    assert read(pack(write(FIRST), write(SECOND))) == LISTS


def test_an_items_rows_may_lie_in_several(pack):
    rows = table_rows()
    assert read(pack(as_table(rows=rows[:6]), as_table(rows=rows[6:]))) == LISTS


def test_a_fault_names_its_shard(pack):
    found = faults(pack(as_parquet(FIRST), as_json_lines(SECOND | {4: ([], [])}), as_table({9: LISTS[1]}), "PAR1\0"))
    assert found == [
        '"part-1", line 3, item 4: the item is repeated; its first list is on "part-0", row 2',
        '"part-2", line 2, item 9: no item has this id; the ids run from 1 to 4',
        'the submission cannot be read: in "part-3", its Parquet data is cut short or damaged',
    ]


def test_the_limit_on_size_holds_for_all_together(pack):
    shards = [as_json_lines(part) + " " * 9000 for part in (FIRST, SECOND)]
    assert "limit of 16 KiB" in faults(pack(*shards), limits=ReadLimits(decompressed_bytes=16 << 10))[-1]


def test_the_practice_sets_lists_are_told_from_a_file_that_is_cut_short():
    two_lists = as_json_lines({item: LISTS[item] for item in (1, 2)})
    assert "practice set's lists" in faults(two_lists, practice_items=2)[-1]
    assert "practice" not in faults(two_lists, practice_items=3)[-1]


def test_gevals_answers_are_one_word_a_line(tmp_path):
    answers = read_answers(saved(tmp_path, "{\r\nl’\r\nnull\r\n\r\n"))
    assert (answers.words, np.array_equal(answers.ids, [1, 2, 3])) == (["{", "l'", "null"], True)
    for wrong in ("id,answer\n1,a\n", "a\n\nb\n", "1\ta\n"):
        with pytest.raises(WordbetError, match="or one word a line"):
            read_answers(saved(tmp_path, wrong))
