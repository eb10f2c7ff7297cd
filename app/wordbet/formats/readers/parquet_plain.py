"""The usual columns of lists, unpacked in half of Arrow's time.

That is words in a dictionary, or floats, with no null and no empty list. Anything else, damage too, is left to Arrow.
"""

import zlib
from typing import IO, Any

import numpy as np
import pyarrow as pa

from wordbet.base.scanning.bits import Bytes, as_bytes
from wordbet.formats.readers.parquet_pages import Chunk, Encoding, Page, PageType
from wordbet.formats.readers.thrift import ThriftReader
from wordbet.formats.scanning.runs import scan_runs, scan_strings

# For other codecs, Arrow does not tell whether a page has filled its buffer.
_CODECS = ("", "snappy", "zstd")
_FLOATS: dict[str, Any] = {"DOUBLE": np.dtype("<f8"), "FLOAT": np.dtype("<f4")}
_IN_DICTIONARY = (Encoding.PLAIN_DICTIONARY, Encoding.RLE_DICTIONARY)
_WIDEST_INDEX = 31


class UnusualColumnError(Exception):
    pass


def is_flat_list(kind: Any) -> bool:
    """Tell whether an Arrow type is a list of single values, not of structs."""
    is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    return is_list and not kind.value_type.num_fields


def looks_plain(leaf: Any, chunk: Chunk, pages: list[Page]) -> bool:
    """Tell from the headers alone whether `read_lists` is worth trying."""
    if leaf.physical_type in _FLOATS:
        encodings: tuple[int, ...] = (Encoding.PLAIN, *_IN_DICTIONARY)
    elif leaf.logical_type.type == "STRING":
        encodings = _IN_DICTIONARY
    else:
        return False
    data_pages = pages[1:] if pages and pages[0].kind == PageType.DICTIONARY_PAGE else pages
    return (
        chunk.compression in _CODECS
        and 0 < chunk.values == sum(page.values for page in data_pages)
        and all(page.kind == PageType.DATA_PAGE and page.has_runs for page in data_pages)
        and all(page.encoding in encodings for page in data_pages)
    )


def read_lists(file: IO[bytes], leaf: Any, chunk: Chunk, pages: list[Page], rows: int) -> Any:
    """Return one column of a row group as an Arrow array of lists, or raise UnusualColumnError."""
    has_floats = leaf.physical_type in _FLOATS
    values = _pooled(chunk.values, _FLOATS.get(leaf.physical_type, np.int32))  # for words, their indices
    repetitions = _pooled(chunk.values, np.uint8)
    dictionary: Any = ()
    done = 0
    for page in pages:
        data = _unpacked(file, page, chunk.compression)
        if page.kind == PageType.DICTIONARY_PAGE:
            _require(page.encoding in (Encoding.PLAIN, Encoding.PLAIN_DICTIONARY))
            dictionary = _floats(data, values.dtype, page.entries) if has_floats else _strings(data, page.entries)
            continue
        own = slice(done, done + page.values)
        data = _read_levels(data, 1, repetitions[own])
        data = _skip_definitions(data, leaf.max_definition_level, page.values)
        if page.encoding == Encoding.PLAIN:
            values[own] = _floats(data, values.dtype, page.values)
        elif has_floats:
            values[own] = np.take(dictionary, _read_indices(data, len(dictionary), np.empty(page.values, np.int32)))
        else:
            _read_indices(data, len(dictionary), values[own])
        done += page.values

    starts = np.flatnonzero(repetitions == 0)
    _require(len(starts) == rows and repetitions[0] == 0)
    listed = _as_arrow(values)
    if not has_floats:
        listed = pa.DictionaryArray.from_arrays(listed, dictionary, safe=False)
    return pa.LargeListArray.from_arrays(_as_arrow(np.append(starts, done)), listed)


def _require(condition: Any) -> None:
    if not condition:
        raise UnusualColumnError


def _pooled(count: int, kind: Any) -> np.ndarray:
    """Return an empty array in Arrow's memory, which is reused. NumPy's would come afresh from the system."""
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(kind).itemsize), kind)


def _unpacked(file: IO[bytes], page: Page, compression: str) -> Bytes:
    file.seek(page.start)
    packed = file.read(page.packed_bytes)
    _require(page.checksum is None or page.checksum % 2**32 == zlib.crc32(packed))
    if not compression:
        return as_bytes(packed)
    if compression == "snappy":
        _require(ThriftReader(packed).unsigned() == page.unpacked_bytes)  # It begins with its size.
    return as_bytes(pa.decompress(packed, page.unpacked_bytes, compression))


def _read_levels(data: Bytes, highest: int, levels: Bytes) -> Bytes:
    """Fill in the levels with which the data begins, and return the rest."""
    end = 4 + int.from_bytes(data[:4].tobytes(), "little")
    _require(end <= len(data) and scan_runs(data[4:end], highest.bit_length(), levels))
    return data[end:]


def _skip_definitions(data: Bytes, highest: int, count: int) -> Bytes:
    """A level below the highest is a null, or an empty list."""
    levels = _pooled(count, np.uint8)
    rest = _read_levels(data, highest, levels)
    _require(levels.min(initial=highest) == highest)
    return rest


def _read_indices(data: Bytes, entries: int, indices: np.ndarray) -> np.ndarray:
    """Fill in places in a dictionary, whose width in bits comes first."""
    _require(len(data) and data[0] <= _WIDEST_INDEX)
    _require(scan_runs(data[1:], int(data[0]), indices))
    _require(indices.max(initial=0) < entries)
    return indices


def _floats(data: Bytes, kind: np.dtype, count: int) -> np.ndarray:
    _require(len(data) == count * kind.itemsize)
    return data.view(kind)


def _strings(data: Bytes, count: int) -> Any:
    _require(0 <= count <= len(data))
    edges = np.empty(count + 1, np.int32)
    letters = np.empty(len(data), np.uint8)
    _require(scan_strings(data, edges, letters))
    return pa.Array.from_buffers(pa.binary(), count, [None, pa.py_buffer(edges), pa.py_buffer(letters[: edges[-1]])])


def _as_arrow(values: np.ndarray) -> Any:
    """Wrap without a copy. Arrow's own `array` first spends a while importing pandas."""
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])
