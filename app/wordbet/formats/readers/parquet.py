"""Submissions as Parquet: which rows to unpack at a time, and in which thread."""

import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from wordbet.base.progress import report
from wordbet.formats.checks import ListRules
from wordbet.formats.parsed import ParsedLists, ParseTask
from wordbet.formats.readers.parquet_columns import BatchParser, find_columns
from wordbet.formats.readers.parquet_pages import largest_row, read_pages
from wordbet.formats.words import WordCodes
from wordbet.text.compression import ReadLimits
from wordbet.text.errors import UnreadableFile, describe_size

_MOST_FOOTER_BYTES = 32 << 20
# A row group up to this size is unpacked whole by a worker; a larger one in batches, by the calling thread.
GROUP_BYTES = 64 << 20
_BATCH_BYTES = 16 << 20
_BATCH_ROWS = 20_000


def parquet_tasks(path: Path, codes: WordCodes, rules: ListRules, progress: str) -> Generator[ParseTask, None, None]:
    with path.open("rb") as raw, _blaming_the_file():
        metadata = _read_footer(raw)
        columns = find_columns(metadata)
        source, parser = _Source(path, metadata, columns), BatchParser(codes)
        row, unpacked = 1, 0
        for index in range(metadata.num_row_groups):
            group = metadata.row_group(index)
            chunks = [group.column(column) for column in columns.values()]
            pages = [list(read_pages(raw, chunk)) for chunk in chunks]
            # A value counts for 8 bytes however well it packs, so that the limit bounds the time too.
            unpacked += sum(max(page.unpacked_bytes, 8 * page.values) for some in pages for page in some)
            rules.limits.check_size(unpacked)
            report(progress, row - 1, max(metadata.num_rows, row))
            if sum(page.weight for some in pages for page in some) <= GROUP_BYTES and group.num_rows <= _BATCH_ROWS:
                yield partial(_parse_group, source, index, parser, row)
                row += group.num_rows
                continue
            sizes = [
                largest_row(raw, some, chunk.compression) for some, chunk in zip(pages[1:], chunks[1:], strict=True)
            ]
            for batch in source.batches(index, _batch_rows(sizes, rules.limits)):
                report(progress, row - 1, max(metadata.num_rows, row))
                yield partial(_parse_batch, parser, batch, row)
                row += len(batch)
    report(progress, 1, 1)


class _Source(threading.local):
    """Arrow's reader is not for sharing, so every thread opens its own."""

    def __init__(self, path: Path, metadata: Any, columns: dict[str, int]) -> None:
        self._names, self._columns = list(columns), list(columns.values())
        self._reader = pq.ParquetFile(
            path,
            metadata=metadata,
            read_dictionary=[i for i in self._columns if metadata.schema.column(i).physical_type == "BYTE_ARRAY"],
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
    try:
        yield
    except pa.ArrowNotImplementedError:
        raise UnreadableFile("it uses a rare Parquet feature; write it with a library's default settings") from None
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) not in (None, 22):
            raise  # The machine's fault. 22 is a seek to where a damaged footer points.
        raise UnreadableFile("its Parquet data is cut short or damaged") from None


def _read_footer(raw: IO[bytes]) -> Any:
    raw.seek(-8, 2)
    ending = raw.read()
    if ending.endswith(b"PAR1") and int.from_bytes(ending[:4], "little") > _MOST_FOOTER_BYTES:
        limit = describe_size(_MOST_FOOTER_BYTES)
        raise UnreadableFile(f"its Parquet footer exceeds the limit of {limit}; write fewer row groups")
    return pq.ParquetFile(raw.name).metadata


def _batch_rows(largest_rows: list[tuple[int, float]], limits: ReadLimits) -> int:
    values, weights = zip(*largest_rows, strict=True)
    if max(values) > limits.list_words:
        raise UnreadableFile(f"a list of {max(values):,} words exceeds the limit of {limits.list_words:,}")
    if sum(weights) > max(GROUP_BYTES, limits.line_bytes):
        raise UnreadableFile(f"a row exceeds the limit of {describe_size(max(GROUP_BYTES, limits.line_bytes))}")
    return min(max(int(_BATCH_BYTES / (sum(weights) + 1)), 1), _BATCH_ROWS)


def _parse_group(source: _Source, index: int, parser: BatchParser, first_row: int) -> ParsedLists:
    with _blaming_the_file():
        return parser.parse(source.group(index), first_row)


def _parse_batch(parser: BatchParser, batch: Any, first_row: int) -> ParsedLists:
    with _blaming_the_file():
        return parser.parse(batch, first_row)
