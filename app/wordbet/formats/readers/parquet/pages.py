"""How much a Parquet column unpacks to, learnt before Arrow unpacks it.

Arrow reads whole rows and sets no limit, while twenty bytes of a page can stand for a billion values.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import pyarrow as pa

from wordbet.base.scanning.bits import Bytes, as_bytes, byte_at, scanner, step
from wordbet.formats.readers.parquet.thrift import Struct, ThriftReader
from wordbet.text.errors import UnreadableFile, describe_size

VALUE_BYTES = 16  # what Arrow needs for a value and its levels, besides its letters
MOST_PAGE_BYTES = 256 << 20  # DuckDB's reach 200 MiB
_VARINT_BITS = 35  # five bytes of seven bits
_HEADER_BYTES = (1 << 10, 1 << 16)  # a header is short, unless its statistics quote long words

# The numbers below are those of the format's definition, parquet.thrift: first its enums, then its structs' fields.
_CODECS = {0: "", 1: "snappy", 2: "gzip", 4: "brotli", 6: "zstd", 7: "lz4_raw"}


class PageType:
    DATA_PAGE = 0
    DICTIONARY_PAGE = 2
    DATA_PAGE_V2 = 3


class Encoding:
    PLAIN = 0
    DELTA_LENGTH_BYTE_ARRAY = 6
    DELTA_BYTE_ARRAY = 7


class _FileMetaData:
    ROW_GROUPS = 4


class _RowGroup:
    COLUMNS = 1


class _ColumnChunk:
    META_DATA = 3


class _ColumnMetaData:
    ENCODINGS = 2
    CODEC = 4
    NUM_VALUES = 5
    TOTAL_COMPRESSED_SIZE = 7
    DATA_PAGE_OFFSET = 9
    DICTIONARY_PAGE_OFFSET = 11


class _PageHeader:
    TYPE = 1
    UNCOMPRESSED_PAGE_SIZE = 2
    COMPRESSED_PAGE_SIZE = 3
    DATA_PAGE_HEADER = 5
    DICTIONARY_PAGE_HEADER = 7
    DATA_PAGE_HEADER_V2 = 8


class _DataPageHeader:
    NUM_VALUES = 1
    ENCODING = 2


class _DataPageHeaderV2:
    NUM_VALUES = 1
    ENCODING = 4
    REPETITION_LEVELS_BYTE_LENGTH = 6


class _DictionaryPageHeader:
    NUM_VALUES = 1
    ENCODING = 2


@dataclass(frozen=True)
class Page:
    """What a page's header says of the data that follows it."""

    kind: int
    start: int
    packed_bytes: int
    unpacked_bytes: int
    encoding: int | None = None
    values: int = 0
    entries: int = 0  # of a dictionary
    level_bytes: int | None = None  # of its repetition levels, where those come first and are not compressed

    @property
    def spells_out(self) -> bool:
        """Whether it has every value in full, with no dictionary and no shared prefixes."""
        is_data = self.kind != PageType.DICTIONARY_PAGE
        return is_data and self.encoding in (Encoding.PLAIN, Encoding.DELTA_LENGTH_BYTE_ARRAY)

    @property
    def weight(self) -> int:
        """About the bytes that Arrow needs to hold the page."""
        return self.unpacked_bytes + VALUE_BYTES * self.values


@dataclass(frozen=True)
class Chunk:
    """One column of a row group."""

    start: int
    packed_bytes: int
    values: int
    compression: str
    # Its size cannot be learnt in advance: words that share their beginnings, or a codec that only Arrow knows.
    is_opaque: bool


def find_chunks(footer: bytes, columns: list[int]) -> list[list[Chunk]]:
    """Return those columns of each row group. PyArrow's own accessor aborts the process on some damage."""
    groups = ThriftReader(footer).struct()[_FileMetaData.ROW_GROUPS]
    return [[_chunk_of(group, column) for column in columns] for group in groups]


def read_pages(file: IO[bytes], chunk: Chunk) -> Iterator[Page]:
    """Walk the page headers of a column chunk. Damage raises ValueError or LookupError."""
    position = chunk.start
    end = chunk.start + chunk.packed_bytes
    values = 0
    while position < end and values < chunk.values:
        header, header_bytes = _read_header(file, position)
        page = _page_of(header, position + header_bytes)
        if min(page.packed_bytes, page.unpacked_bytes, page.values, page.level_bytes or 0) < 0:
            raise ValueError("negative size")
        if max(page.unpacked_bytes, page.packed_bytes, VALUE_BYTES * page.entries) > MOST_PAGE_BYTES:
            raise UnreadableFile(f"a Parquet page exceeds the limit of {describe_size(MOST_PAGE_BYTES)}")
        yield page
        position = page.start + page.packed_bytes
        values += page.values


def largest_row(file: IO[bytes], pages: list[Page], compression: str) -> tuple[int, float]:
    """Return the most values in a row of a column of lists, and about the most bytes that a row unpacks to."""
    most_values = 0
    most_weight = 0.0
    # The open row is the one that may go on in the next page.
    open_values = 0
    open_weight = 0.0
    for page in pages:
        if not page.values:
            continue
        levels = as_bytes(_repetition_levels(file, page, compression))
        before, longest, after = _row_lengths(levels, page.values)
        value_weight = page.weight / page.values
        open_values += before
        open_weight += before * value_weight
        most_values = max(most_values, open_values, longest)
        most_weight = max(most_weight, open_weight, longest * value_weight)
        if after:
            open_values = after
            open_weight = after * value_weight
    return most_values, most_weight


def _chunk_of(group: Struct, column: int) -> Chunk:
    metadata = group[_RowGroup.COLUMNS][column][_ColumnChunk.META_DATA]
    data_start = metadata[_ColumnMetaData.DATA_PAGE_OFFSET]
    dictionary_start = metadata.get(_ColumnMetaData.DICTIONARY_PAGE_OFFSET, 0)
    has_dictionary = 0 < dictionary_start < data_start
    codec = metadata[_ColumnMetaData.CODEC]
    return Chunk(
        start=dictionary_start if has_dictionary else data_start,
        packed_bytes=metadata[_ColumnMetaData.TOTAL_COMPRESSED_SIZE],
        values=metadata[_ColumnMetaData.NUM_VALUES],
        compression=_CODECS.get(codec, "unsupported"),
        is_opaque=codec not in _CODECS or Encoding.DELTA_BYTE_ARRAY in metadata.get(_ColumnMetaData.ENCODINGS, []),
    )


def _page_of(header: Struct, start: int) -> Page:
    page = Page(
        kind=header[_PageHeader.TYPE],
        start=start,
        packed_bytes=header[_PageHeader.COMPRESSED_PAGE_SIZE],
        unpacked_bytes=header[_PageHeader.UNCOMPRESSED_PAGE_SIZE],
    )
    if page.kind == PageType.DATA_PAGE:
        details = header[_PageHeader.DATA_PAGE_HEADER]
        return replace(
            page,
            encoding=details.get(_DataPageHeader.ENCODING),
            values=details[_DataPageHeader.NUM_VALUES],
        )
    if page.kind == PageType.DATA_PAGE_V2:
        details = header[_PageHeader.DATA_PAGE_HEADER_V2]
        return replace(
            page,
            encoding=details.get(_DataPageHeaderV2.ENCODING),
            values=details[_DataPageHeaderV2.NUM_VALUES],
            level_bytes=details[_DataPageHeaderV2.REPETITION_LEVELS_BYTE_LENGTH],
        )
    if page.kind == PageType.DICTIONARY_PAGE:
        details = header[_PageHeader.DICTIONARY_PAGE_HEADER]
        return replace(
            page,
            encoding=details.get(_DictionaryPageHeader.ENCODING),
            entries=details[_DictionaryPageHeader.NUM_VALUES],
        )
    return page


def _repetition_levels(file: IO[bytes], page: Page, compression: str) -> Any:
    file.seek(page.start)
    if page.level_bytes is not None:
        return file.read(min(page.level_bytes, page.packed_bytes))
    data = file.read(page.packed_bytes)
    if compression:
        data = pa.decompress(data, page.unpacked_bytes, compression)
    content = memoryview(data)
    level_bytes = int.from_bytes(content[:4], "little")
    return content[4 : 4 + level_bytes]


@scanner
def _row_lengths(levels: Bytes, count: int) -> tuple[int, int, int]:
    """Read run-length and bit-packed levels, where 0 starts a row.

    Return the values before the first start, those of the longest row begun here, and those from the last start.
    """
    position = seen = longest = 0
    first_start = last_start = -1
    while seen < count and position < len(levels):
        header, position = _read_run_header(levels, position)
        is_packed = header & 1
        if is_packed:  # Eight levels to a byte.
            run_bytes = header >> 1
            length = min(8 * run_bytes, count - seen)
            stored_levels = min(length, 8 * (len(levels) - position))
        else:  # One level, repeated.
            run_bytes = 1
            length = min(header >> 1, count - seen)
            stored_levels = min(length, 1)
        for index in range(stored_levels):
            level = (byte_at(levels, position + (index >> 3)) >> (index & 7)) & 1
            if level == 0:
                if first_start < 0:
                    first_start = seen + index
                if last_start >= 0:
                    longest = max(longest, seen + index - last_start)
                last_start = seen + (index if is_packed else length - 1)
        position += run_bytes
        seen += length
    if first_start < 0:
        return count, 0, 0
    last_length = count - last_start
    return first_start, max(longest, last_length), last_length


def _read_header(file: IO[bytes], position: int) -> tuple[Struct, int]:
    """Return the page header at `position`, and its size in bytes."""
    for size in _HEADER_BYTES:
        file.seek(position)
        reader = ThriftReader(file.read(size))
        try:
            return reader.struct(), reader.position
        except IndexError:
            continue
    raise ValueError("no page header")


@step
def _read_run_header(data: Bytes, position: int) -> tuple[int, int]:
    """Return twice a run's length, plus 1 if it is bit-packed and counts in eights; and where its values start."""
    header = shift = 0
    while shift < _VARINT_BITS:
        byte = byte_at(data, position)
        position += 1
        header |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
        shift += 7
    return header, position
