import csv
import json
import math

import numpy as np
import pyarrow.parquet as pq
import pytest

from wordbet.base.errors import WordbetError
from wordbet.evaluation import row_files
from wordbet.evaluation.row_files import check_row_file_name, write_rows

BATCHES = [
    {"text": ["=1+1", " é\r\n"], "domain": [None, None], "new": [True, False], "bits": np.array([-0.5, math.inf])},
    {"bits": [np.float64(0.1)], "text": ['",\t'], "domain": ["news"], "new": [False]},
]
ROWS = [
    {"text": "=1+1", "domain": None, "new": True, "bits": -0.5},
    {"text": " é\r\n", "domain": None, "new": False, "bits": math.inf},
    {"text": '",\t', "domain": "news", "new": False, "bits": 0.1},
]


@pytest.mark.parametrize(("name", "delimiter"), [("rows.csv", ","), ("rows.TSV", "\t")])
def test_text_stays_text_in_a_spreadsheet(tmp_path, name, delimiter):
    write_rows(tmp_path / name, iter(BATCHES))
    with (tmp_path / name).open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file, delimiter=delimiter)) == [
            ["text", "domain", "new", "bits"],
            ["'=1+1", "", "true", "-0.5"],
            [" é\r\n", "", "false", "inf"],
            ['",\t', "news", "false", "0.1"],
        ]


def test_json_lines_are_exact_but_for_infinity(tmp_path):
    write_rows(tmp_path / "rows.jsonl", BATCHES)
    rows = list(map(json.loads, (tmp_path / "rows.jsonl").read_bytes().splitlines()))
    assert rows == [ROWS[0], ROWS[1] | {"bits": None}, ROWS[2]]


def test_parquet_is_exact_across_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(row_files, "_ROWS_IN_GROUP", 2)
    write_rows(tmp_path / "rows.parquet", BATCHES)
    assert pq.read_table(tmp_path / "rows.parquet").to_pylist() == ROWS


@pytest.mark.parametrize("name", ["rows.csv", "rows.jsonl", "rows.parquet"])
def test_a_failure_leaves_the_old_file(tmp_path, name):
    def failing():
        yield BATCHES[0]
        raise KeyboardInterrupt

    (tmp_path / name).write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_rows(tmp_path / name, failing())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("rows.xlsx", "end it in .csv"), ("folder.csv", "is a folder"), ("file/a/b.csv", "not a folder")],
)
def test_a_name_that_cannot_be_written(tmp_path, name, cause):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(WordbetError, match=cause):
        check_row_file_name(tmp_path / name)
