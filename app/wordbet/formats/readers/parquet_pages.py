"""How much a Parquet column unpacks to, learnt before Arrow unpacks it.

Arrow reads whole rows and sets no limit, while twenty bytes of a page can stand for a billion values.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa

from wordbet.formats.readers.thrift import ThriftReader
from wordbet.formats.scanning.bits import Bytes, as_bytes, byte_at, scanner
from wordbet.text.errors import UnreadableFile, describe_size

VALUE_BYTES = 16  # what Arrow needs for a value and its levels, besides its letters
MOST_PAGE_BYTES = 128 << 20
_HEADER_BYTES = (1 << 10, 1 << 16)  # a header is short, unless its statistics quote long words
_DATA_PAGE, _DICTIONARY_PAGE, _DATA_PAGE_V2 = 0, 2, 3
_SPELLED_OUT = (0, 6)  # the encodings PLAIN and DELTA_LENGTH_BYTE_ARRAY
_CODECS = {0: "", 1: "snappy", 2: "gzip", 4: "brotli", 6: "zstd", 7: "lz4_raw"}


@dataclass(frozen=True)
class Page:
    start: int
    packed_bytes: int
    unpacked_bytes: int
    values: int  # 0 for a dictionary
    level_bytes: int | None  # of its repetition levels, where those come first and are not compressed
    spells_out: bool  # every value in full, with no dictionary and no shared prefixes

    @property
    def weight(self) -> int:
        return self.unpacked_bytes + VALUE_BYTES * self.values


@dataclass(frozen=True)
class Chunk:
    """One column of a row group."""

    start: int
    packed_bytes: int
    values: int
    compression: str


def find_chunks(footer: bytes, columns: list[int]) -> list[list[Chunk]]:
    """Return those columns of each row group. PyArrow's own accessor aborts the process on some damage."""

    def chunk(fields: dict[int, Any]) -> Chunk:
        start = fields[11] if 0 < fields.get(11, 0) < fields[9] else fields[9]  # at the dictionary, if there is one
        return Chunk(start, fields[7], fields[5], _CODECS.get(fields[4], "unsupported"))

    return [[chunk(group[1][column][3]) for column in columns] for group in ThriftReader(footer).struct()[4]]


def read_pages(file: IO[bytes], chunk: Chunk) -> Iterator[Page]:
    """Walk the page headers of a column chunk. Damage raises ValueError or LookupError."""
    position, end, values = chunk.start, chunk.start + chunk.packed_bytes, 0
    while position < end and values < chunk.values:
        header, length = _read_header(file, position)
        details = header[5] if header[1] == _DATA_PAGE else header[8] if header[1] == _DATA_PAGE_V2 else {1: 0}
        level_bytes = details[6] if header[1] == _DATA_PAGE_V2 else None
        encoding = details.get(4 if header[1] == _DATA_PAGE_V2 else 2)
        page = Page(position + length, header[3], header[2], details[1], level_bytes, encoding in _SPELLED_OUT)
        if min(page.packed_bytes, page.unpacked_bytes, page.values, level_bytes or 0) < 0:
            raise ValueError("negative size")
        entries = header[7][1] if header[1] == _DICTIONARY_PAGE else 0
        if max(page.unpacked_bytes, page.packed_bytes, VALUE_BYTES * entries) > MOST_PAGE_BYTES:
            raise UnreadableFile(f"a Parquet page exceeds the limit of {describe_size(MOST_PAGE_BYTES)}")
        yield page
        position, values = page.start + page.packed_bytes, values + page.values


def largest_row(file: IO[bytes], pages: list[Page], compression: str) -> tuple[int, float]:
    """Return the most values in a row of a column of lists, and about the most bytes that a row unpacks to."""
    most_values = open_values = 0
    most_weight = open_weight = 0.0
    for page in pages:
        if not page.values:
            continue
        before, longest, after = _row_lengths(as_bytes(_repetition_levels(file, page, compression)), page.values)
        each = page.weight / page.values
        open_values, open_weight = open_values + before, open_weight + before * each
        most_values, most_weight = max(most_values, open_values, longest), max(most_weight, open_weight, longest * each)
        if after:
            open_values, open_weight = after, after * each
    return most_values, most_weight


def _repetition_levels(file: IO[bytes], page: Page, compression: str) -> Any:
    file.seek(page.start)
    if page.level_bytes is not None:
        return file.read(min(page.level_bytes, page.packed_bytes))
    data = file.read(page.packed_bytes)
    if compression:
        data = pa.decompress(data, page.unpacked_bytes, compression)
    return memoryview(data)[4 : 4 + int.from_bytes(memoryview(data)[:4], "little")]


@scanner
def _row_lengths(levels: Bytes, count: int) -> tuple[int, int, int]:
    """Read run-length and bit-packed levels, where 0 starts a row.

    Return the values before the first start, those of the longest row begun here, and those from the last start.
    """
    position = seen = longest = 0
    first = last = -1
    while seen < count and position < len(levels):
        header = shift = 0
        while shift < 35:
            header |= (byte_at(levels, position) & 0x7F) << shift
            position += 1
            shift = shift + 7 if byte_at(levels, position - 1) & 0x80 else 35
        is_packed = header & 1
        length = min((header >> 1) * (8 if is_packed else 1), count - seen)
        for index in range(min(length, 8 * (len(levels) - position)) if is_packed else min(length, 1)):
            if not byte_at(levels, position + (index >> 3)) >> (index & 7) & 1:
                first = seen + index if first < 0 else first
                longest = max(longest, seen + index - last) if last >= 0 else longest
                last = seen + (index if is_packed else length - 1)
        position += header >> 1 if is_packed else 1
        seen += length
    return (count, 0, 0) if first < 0 else (first, max(longest, count - last), count - last)


def _read_header(file: IO[bytes], position: int) -> tuple[dict[int, Any], int]:
    for size in _HEADER_BYTES:
        file.seek(position)
        reader = ThriftReader(file.read(size))
        try:
            return reader.struct(), reader.position
        except IndexError:
            continue
    raise ValueError("no page header")
