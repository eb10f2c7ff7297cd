"""Submissions as Parquet: which rows to unpack at a time, and in which thread."""

import errno
import os
import re
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from wordbet.base.progress import report
from wordbet.base.threads import map_in_threads
from wordbet.formats.checks import ListRules
from wordbet.formats.parsed import ParsedLists, ParseTask
from wordbet.formats.readers.parquet_columns import BatchParser, find_columns
from wordbet.formats.readers.parquet_pages import Page, find_chunks, largest_row, read_pages
from wordbet.formats.words import WordCodes
from wordbet.text.compression import ReadLimits
from wordbet.text.errors import UnreadableFile, describe_size

_MOST_FOOTER_BYTES = 32 << 20
_ENDING_BYTES = 8  # the footer's size, and the magic number
# A row group up to this size is unpacked whole by a worker; a larger one in batches, by the calling thread.
GROUP_BYTES = 64 << 20
BATCH_BYTES = 16 << 20
_BATCH_ROWS = 20_000


def parquet_tasks(path: Path, codes: WordCodes, rules: ListRules, progress: str) -> Generator[ParseTask, None, None]:
    """Yield a task for each row group or batch of rows, and report under the name `progress` how far they are."""
    for task, share_done in _tasks(path, BatchParser(codes), rules.limits):
        report(progress, share_done, 1)
        yield task
    report(progress, 1, 1)


def _tasks(path: Path, parser: BatchParser, limits: ReadLimits) -> Iterator[tuple[ParseTask, float]]:
    """Yield each task with the share of the rows that come before it."""
    with path.open("rb") as raw, _blaming_the_file():
        footer = _read_footer(raw)
        metadata = pq.ParquetFile(path).metadata
        columns = find_columns(metadata)
        dictionary_source = _Source(path, metadata, columns, has_plain_words=False)
        plain_source = _Source(path, metadata, columns, has_plain_words=True)
        row = 1
        unpacked = 0
        for index, chunks in enumerate(find_chunks(footer, list(columns.values()))):
            group = metadata.row_group(index)
            pages = [list(read_pages(raw, chunk)) for chunk in chunks]
            # A value counts for 8 bytes however well it packs, so that the limit bounds the time too.
            unpacked += sum(max(page.unpacked_bytes, 8 * page.values) for page in chain(*pages))
            limits.check_size(unpacked)
            # The ids come first. The other columns, words and perhaps bets, hold lists.
            list_pages = pages[1:]
            word_pages = list_pages[0]
            source = plain_source if all(page.spells_out for page in word_pages) else dictionary_source
            weight = sum(page.weight for page in chain(*pages))
            if weight <= GROUP_BYTES and group.num_rows <= _BATCH_ROWS:
                yield partial(_parse_group, source, index, parser, row), _share_before(row, metadata.num_rows)
                row += group.num_rows
                continue
            list_codecs = [chunk.compression for chunk in chunks[1:]]
            largest_rows = map_in_threads(partial(_largest_row, path), zip(list_pages, list_codecs, strict=True))
            batch_rows = _batch_rows(list(largest_rows), limits)
            for batch in source.batches(index, batch_rows):
                yield partial(_parse_batch, parser, batch, row), _share_before(row, metadata.num_rows)
                row += len(batch)


def _share_before(row: int, row_count: int) -> float:
    return (row - 1) / max(row_count, row)


class _Source(threading.local):
    """Unpacks the wanted columns. Arrow's reader is not for sharing, so every thread opens its own."""

    def __init__(self, path: Path, metadata: Any, columns: dict[str, int], has_plain_words: bool) -> None:
        self._names = list(columns)
        self._columns = list(columns.values())
        # Strings stay in their dictionary, where one long word cannot be multiplied.
        strings = [leaf for leaf in self._columns if metadata.schema.column(leaf).physical_type == "BYTE_ARRAY"]
        if has_plain_words:
            strings = [leaf for leaf in strings if leaf != columns["words"]]
        self._reader = pq.ParquetFile(
            path,
            metadata=metadata,
            read_dictionary=strings,
            buffer_size=1 << 20,
            pre_buffer=False,
            page_checksum_verification=True,
        ).reader

    def group(self, index: int) -> Any:
        table = self._reader.read_row_group(index, self._columns, use_threads=False)
        return table.rename_columns(self._names)

    def batches(self, index: int, rows: int) -> Iterator[Any]:
        for batch in self._reader.iter_batches(rows, [index], self._columns, use_threads=False):
            yield pa.Table.from_batches([batch]).rename_columns(self._names)


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    """Turn the errors that a damaged or unusual file causes into `UnreadableFile`."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise  # The machine's fault. EINVAL is a seek to where a damaged footer points.
        if isinstance(error, pa.ArrowNotImplementedError) or re.search("not yet impl|unsupported", str(error), re.I):
            raise UnreadableFile("it uses a rare Parquet feature; write it with a library's default settings") from None
        raise UnreadableFile("its Parquet data is cut short or damaged") from None


def _read_footer(raw: IO[bytes]) -> bytes:
    raw.seek(-_ENDING_BYTES, os.SEEK_END)
    ending = raw.read()
    size = int.from_bytes(ending[:4], "little") if ending.endswith(b"PAR1") else 0
    if size > _MOST_FOOTER_BYTES:
        limit = describe_size(_MOST_FOOTER_BYTES)
        raise UnreadableFile(f"its Parquet footer exceeds the limit of {limit}; write fewer row groups")
    raw.seek(-_ENDING_BYTES - size, os.SEEK_END)
    return raw.read(size)


def _largest_row(path: Path, column: tuple[list[Page], str]) -> tuple[int, float]:
    pages, compression = column
    with path.open("rb") as file:
        return largest_row(file, pages, compression)


def _batch_rows(largest_rows: list[tuple[int, float]], limits: ReadLimits) -> int:
    """Return how many rows to unpack at a time, given each column's largest row."""
    values, weights = zip(*largest_rows, strict=True)
    if max(values) > limits.list_words:
        raise UnreadableFile(f"a list of {max(values):,} words exceeds the limit of {limits.list_words:,}")
    row_weight = sum(weights)
    most_weight = max(GROUP_BYTES, limits.line_bytes)
    if row_weight > most_weight:
        raise UnreadableFile(f"a row exceeds the limit of {describe_size(most_weight)}")
    fitting_rows = int(BATCH_BYTES / (row_weight + 1))
    return min(max(fitting_rows, 1), _BATCH_ROWS)


def _parse_group(source: _Source, index: int, parser: BatchParser, first_row: int) -> ParsedLists:
    with _blaming_the_file():
        return parser.parse(source.group(index), first_row)


def _parse_batch(parser: BatchParser, batch: Any, first_row: int) -> ParsedLists:
    with _blaming_the_file():
        return parser.parse(batch, first_row)
