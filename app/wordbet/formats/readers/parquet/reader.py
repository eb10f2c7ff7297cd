"""Submissions as Parquet: which rows to unpack at a time, and in which thread."""

import os
import threading
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from wordbet.base.progress import report
from wordbet.base.threads import map_in_threads
from wordbet.formats.parsed_lists import ParseTask, thread_count
from wordbet.formats.readers.parquet.columns import BatchParser
from wordbet.formats.readers.parquet.converter import rewritten
from wordbet.formats.readers.parquet.layout import ParquetLayout, find_layout
from wordbet.formats.readers.parquet.pages import Chunk, Page, find_chunks, largest_row, read_pages
from wordbet.formats.readers.state import PROGRESS, Reading
from wordbet.text.arrow_files import blaming_the_file
from wordbet.text.errors import UnreadableFile, describe_size

Parsed = TypeVar("Parsed")
# Unpacks some rows, in any thread.
_Unpack = Callable[[], Any]

_MOST_FOOTER_BYTES = 32 << 20
_ENDING_BYTES = 8  # the footer's size, and the magic number
# A row group up to this size is unpacked whole by a worker; a larger one in batches, by the calling thread.
GROUP_BYTES = 64 << 20
BATCH_BYTES = 16 << 20
_BATCH_LISTS = 20_000
_BATCH_WORDS = 250_000


def parquet_tasks(path: Path, reading: Reading, *, shows_progress: bool) -> Iterator[ParseTask]:
    """Yield a task for each row group or batch of rows."""
    file = _File(path, reading)
    if any(chunk.is_opaque for chunk in chain(*file.chunks)):
        file = _File(rewritten(path, reading), reading)
    reading.mention_unread(file.layout.unread_names, words=file.layout.names["words"])
    parser = BatchParser(reading.codes, file.layout)
    batches = _reporting(file) if shows_progress else file.batches()
    if file.layout.shape == "word":
        return reading.gather(map_in_threads(partial(_parse, parser.parse_words), batches, thread_count()))
    return (partial(_parse, parser.parse, batch) for batch in batches)


def _reporting(file: "_File") -> Iterator[tuple[_Unpack, int]]:
    for unpack, row in file.batches():
        report(PROGRESS, row - 1, max(file.row_count, row))
        yield unpack, row


def _parse(parse: Callable[[Any, int], Parsed], batch: tuple[_Unpack, int]) -> Parsed:
    unpack, first_row = batch
    with blaming_the_file("Parquet"):
        return parse(unpack(), first_row)


class _File:
    def __init__(self, path: Path, reading: Reading) -> None:
        self._path = path
        self._reading = reading
        with path.open("rb") as raw, blaming_the_file("Parquet"):
            footer = _read_footer(raw)
            self._metadata = pq.ParquetFile(path).metadata
            self.layout = find_layout(self._metadata, reading.rules.scale)
            # For each row group, one for each role.
            self.chunks = find_chunks(footer, list(self.layout.leaves.values()))
        self._roles = list(self.layout.leaves)
        self.row_count = self._metadata.num_rows

    def batches(self) -> Iterator[tuple[_Unpack, int]]:
        """Yield each batch with the number of its first row."""
        with blaming_the_file("Parquet"):
            yield from self._batches()

    def _batches(self) -> Iterator[tuple[_Unpack, int]]:
        dictionary_source = _Source(self._path, self._metadata, self.layout, has_plain_words=False)
        plain_source = _Source(self._path, self._metadata, self.layout, has_plain_words=True)
        most_rows = _BATCH_WORDS if self.layout.shape == "word" else _BATCH_LISTS
        row = 1
        for index, chunks in enumerate(self.chunks):
            pages = self._pages_of(chunks)
            source = plain_source if all(page.spells_out for page in pages["words"]) else dictionary_source
            row_count = self._metadata.row_group(index).num_rows
            if sum(page.weight for page in chain(*pages.values())) <= GROUP_BYTES and row_count <= most_rows:
                unpack_group = partial(source.group, index)
                parts: Iterator[tuple[_Unpack, int]] = iter([(unpack_group, row_count)])
            else:
                tables = source.batches(index, min(self._batch_rows(pages, chunks), most_rows))
                parts = ((partial(_unpacked_already, table), len(table)) for table in tables)
            for unpack, count in parts:
                if count:
                    yield unpack, row
                row += count

    def _pages_of(self, chunks: list[Chunk]) -> dict[str, list[Page]]:
        with self._path.open("rb") as raw:
            pages = {role: list(read_pages(raw, chunk)) for role, chunk in zip(self._roles, chunks, strict=True)}
        # A value counts for 8 bytes however well it packs, so that the limit bounds the time too.
        self._reading.count_unpacked(sum(max(page.unpacked_bytes, 8 * page.values) for page in chain(*pages.values())))
        return pages

    def _batch_rows(self, pages: dict[str, list[Page]], chunks: list[Chunk]) -> int:
        """Return how many rows to unpack at a time, from each column's largest row."""
        limits = self._reading.rules.limits
        columns = [(pages[role], chunk) for role, chunk in zip(self._roles, chunks, strict=True) if role != "id"]
        values, weights = zip(*map_in_threads(self._largest_row, columns), strict=True)
        if max(values) > limits.list_words:
            raise UnreadableFile(f"a list of {max(values):,} words exceeds the limit of {limits.list_words:,}")
        most_weight = max(GROUP_BYTES, limits.line_bytes)
        if sum(weights) > most_weight:
            raise UnreadableFile(f"a row exceeds the limit of {describe_size(most_weight)}")
        return max(int(BATCH_BYTES / (sum(weights) + 1)), 1)

    def _largest_row(self, column: tuple[list[Page], Chunk]) -> tuple[int, float]:
        pages, chunk = column
        if self.layout.shape == "word":
            return 1, max((page.weight / page.values for page in pages if page.values), default=0)
        with self._path.open("rb") as file:
            return largest_row(file, pages, chunk.compression)


def _unpacked_already(table: Any) -> Any:
    return table


class _Source(threading.local):
    """Unpacks the wanted columns. Arrow's reader is not for sharing, so every thread opens its own."""

    def __init__(self, path: Path, metadata: Any, layout: ParquetLayout, has_plain_words: bool) -> None:
        self._leaves = sorted(layout.leaves.values())
        # Strings stay in their dictionary, where one long word cannot be multiplied.
        strings = [leaf for leaf in self._leaves if metadata.schema.column(leaf).physical_type == "BYTE_ARRAY"]
        if has_plain_words:
            strings = [leaf for leaf in strings if leaf != layout.leaves["words"]]
        self._reader = pq.ParquetFile(
            path,
            metadata=metadata,
            read_dictionary=strings,
            buffer_size=1 << 20,
            pre_buffer=False,
            page_checksum_verification=True,
        ).reader

    def group(self, index: int) -> Any:
        return self._reader.read_row_group(index, self._leaves, use_threads=False)

    def batches(self, index: int, rows: int) -> Iterator[Any]:
        for batch in self._reader.iter_batches(rows, [index], self._leaves, use_threads=False):
            yield pa.Table.from_batches([batch])


def _read_footer(raw: IO[bytes]) -> bytes:
    raw.seek(-_ENDING_BYTES, os.SEEK_END)
    ending = raw.read()
    size = int.from_bytes(ending[:4], "little") if ending.endswith(b"PAR1") else 0
    if size > _MOST_FOOTER_BYTES:
        limit = describe_size(_MOST_FOOTER_BYTES)
        raise UnreadableFile(f"its Parquet footer exceeds the limit of {limit}; write fewer row groups")
    raw.seek(-_ENDING_BYTES - size, os.SEEK_END)
    return raw.read(size)
