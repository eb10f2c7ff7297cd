"""Submissions as Parquet."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from wordbet.base.progress import report
from wordbet.formats.checks import ListRules
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.parsed import ListCollector, ParsedLists, ParseTask
from wordbet.formats.readers.json_lines import add_record
from wordbet.formats.words import WordCodes
from wordbet.text.errors import UnreadableFile


def parquet_tasks(
    path: Path, items: ItemIndex, codes: WordCodes, rules: ListRules, progress: str
) -> Iterator[ParseTask]:
    try:
        file, row = pq.ParquetFile(path), 1
        for batch in file.iter_batches(64):
            report(progress, row - 1, file.metadata.num_rows)
            yield partial(_parse, batch, row, codes, rules)
            row += len(batch)
    except (pa.ArrowException, OSError):
        raise UnreadableFile("its Parquet data is cut short or damaged") from None
    report(progress, 1, 1)


def _parse(batch: pa.RecordBatch, first_row: int, codes: WordCodes, rules: ListRules) -> ParsedLists:
    lists = ListCollector()
    for row, record in enumerate(batch.to_pylist(), first_row):
        add_record(lists, row, record, codes, rules)
    return lists.finish()
