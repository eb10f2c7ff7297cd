"""A file with a row for each token or word, written as the rows come."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from wordbet.base.errors import WordbetError
from wordbet.base.files import check_writable, replacing
from wordbet.base.installation import require
from wordbet.evaluation.spreadsheets import spreadsheet_cell

# Equally long columns, by name. A NumPy array will do for a list.
Batch = Mapping[str, Sequence[Any]]

_ROWS_IN_GROUP = 100_000


def check_row_file_name(path: Path) -> None:
    """Refuse a name that `write_rows` cannot write, so that it fails before the work."""
    if path.suffix.lower() not in _WRITERS:
        raise WordbetError(f"Cannot tell a format for the rows from {path}: end it in .csv, .tsv, .jsonl or .parquet.")
    if path.suffix.lower() == ".parquet":
        require("pyarrow", "Writing Parquet")
    check_writable(path)


def write_rows(path: Path, batches: Iterable[Batch]) -> None:
    """Write batches that all have the same columns, whole or not at all, in the format that the suffix names."""
    check_row_file_name(path)
    with replacing(path) as scratch:
        _WRITERS[path.suffix.lower()](scratch, iter(batches))


def _write_table(path: Path, batches: Iterator[Batch], delimiter: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        names: list[str] = []
        for batch in batches:
            if not names:
                names = list(batch)
                writer.writerow(map(spreadsheet_cell, names))
            writer.writerows(zip(*(_cells(batch[name]) for name in names), strict=True))


def _cells(column: Sequence[Any]) -> list[Any]:
    # The writer spells numbers itself, and faster.
    return [spreadsheet_cell(value) if isinstance(value, (str, bool)) else value for value in _listed(column)]


def _write_json_lines(path: Path, batches: Iterator[Batch]) -> None:
    options = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    with path.open("wb") as file:
        for batch in batches:
            names = list(batch)
            rows = zip(*map(_listed, batch.values()), strict=True)
            file.writelines(orjson.dumps(dict(zip(names, row, strict=True)), option=options) for row in rows)


def _write_parquet(path: Path, batches: Iterator[Batch]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    groups = _row_groups(batches)
    first = next(groups, {})
    guessed = pa.table(first).schema
    # A column with no value yet, such as a domain, may get names later.
    schema = pa.schema(field.with_type(pa.string()) if pa.types.is_null(field.type) else field for field in guessed)
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(pa.table(group, schema=schema))


def _row_groups(batches: Iterator[Batch]) -> Iterator[dict[str, list[Any]]]:
    """Join small batches, since Parquet keeps a note on each group in memory."""
    group: dict[str, list[Any]] = {}
    for batch in batches:
        for name, column in batch.items():
            group.setdefault(name, []).extend(_listed(column))
        if any(len(column) >= _ROWS_IN_GROUP for column in group.values()):
            yield group
            group = {}
    if group:
        yield group


def _listed(column: Any) -> Any:
    return column.tolist() if isinstance(column, np.ndarray) else column


_WRITERS: dict[str, Callable[[Path, Iterator[Batch]], None]] = {
    ".csv": partial(_write_table, delimiter=","),
    ".tsv": partial(_write_table, delimiter="\t"),
    ".jsonl": _write_json_lines,
    ".parquet": _write_parquet,
}
