"""A stored text as gzip, of which any part can be read without the rest.

It is one ordinary gzip member. Its compression starts afresh now and then, and an extra field of the header, which
other programs skip, lists where. A text that an earlier release stored has no such field, and is read from its start.
"""

import struct
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import lru_cache
from math import ceil
from pathlib import Path
from typing import NamedTuple

from wordbet.server.foundation.storage import Files

_STRETCH_BYTES = 2**20
_MOST_MARKS = 256
_MARK = struct.Struct("<QQ")
_FIELD_BYTES = _MOST_MARKS * _MARK.size
# RFC 1952: Deflate, only the flag FEXTRA, no time, any system; then one field, named "Wb".
_OPENING = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff" + struct.pack("<H2sH", _FIELD_BYTES + 4, b"Wb", _FIELD_BYTES)
_HEADER_BYTES = len(_OPENING) + _FIELD_BYTES
_BARE_DEFLATE = -zlib.MAX_WBITS
_GZIP = 16 + zlib.MAX_WBITS


class _Mark(NamedTuple):
    """A place where unpacking can start. The last one is the text's end."""

    in_text: int
    in_file: int


def write_packed_text(lines: Iterable[str], path: Path) -> None:
    packer = zlib.compressobj(4, wbits=_BARE_DEFLATE)
    marks = []
    length = 0
    checksum = 0
    with path.open("wb") as file:
        file.seek(_HEADER_BYTES)
        for stretch in _stretches(lines):
            marks.append(_Mark(length, file.tell()))
            file.write(packer.compress(stretch))
            file.write(packer.flush(zlib.Z_FULL_FLUSH))
            length += len(stretch)
            checksum = zlib.crc32(stretch, checksum)
        file.write(packer.flush())
        step = ceil(len(marks) / (_MOST_MARKS - 1))
        kept = marks[::step]
        kept += [_Mark(length, file.tell())] * (_MOST_MARKS - len(kept))
        file.write(struct.pack("<II", checksum, length % 2**32))
        file.seek(0)
        file.write(_OPENING)
        file.writelines(_MARK.pack(*mark) for mark in kept)


def text_length(files: Files, key: str) -> int:
    return _marks_of(files, key)[-1].in_text


def whole_text(files: Files, key: str) -> Generator[bytes, None, None]:
    with closing(files.chunks(key, 0, files.describe(key).size)) as packed:
        yield from _unpacked(packed, _GZIP)


def part_of_text(files: Files, key: str, start: int, end: int) -> Generator[bytes, None, None]:
    """Yield the text's bytes from `start` up to `end`."""
    marks = _marks_of(files, key)
    first = max(mark for mark in marks if mark.in_text <= start)
    last = min(mark for mark in marks if mark.in_text >= end)
    position = first.in_text
    with closing(files.chunks(key, first.in_file, last.in_file)) as packed:
        for chunk in _unpacked(packed, _BARE_DEFLATE if first.in_file else _GZIP):
            yield chunk[max(start - position, 0) : end - position]
            position += len(chunk)
            if position >= end:
                return


def _stretches(lines: Iterable[str]) -> Iterator[bytearray]:
    stretch = bytearray()
    for line in lines:
        if len(stretch) >= _STRETCH_BYTES:
            yield stretch
            stretch = bytearray()
        stretch += line.encode()
    yield stretch


@lru_cache(maxsize=64)
def _marks_of(files: Files, key: str) -> list[_Mark]:
    size = files.describe(key).size
    header = b"".join(files.chunks(key, 0, min(size, _HEADER_BYTES)))
    if header.startswith(_OPENING):
        return [_Mark(*numbers) for numbers in _MARK.iter_unpack(header.removeprefix(_OPENING))]
    # The length that gzip itself keeps is wrong from 4 GiB on.
    length = sum(map(len, whole_text(files, key)))
    return [_Mark(0, 0), _Mark(length, size)]


def _unpacked(packed: Iterable[bytes], wbits: int) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(wbits)
    for chunk in packed:
        piece = unpacker.decompress(chunk, _STRETCH_BYTES)
        while piece:
            yield piece
            piece = unpacker.decompress(unpacker.unconsumed_tail, _STRETCH_BYTES)
    if wbits == _GZIP and not unpacker.eof:
        raise EOFError("A stored text is cut short.")
