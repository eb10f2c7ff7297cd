"""Opening a file whatever its compression. Content decides, not the name."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import IO, Any, cast

from wordbet.text.errors import UnreadableFile, describe_size, printable

CHUNK_BYTES = 2 << 20
_MOST_LAYERS = 3
_XZ_MEMORY = 256 << 20  # `xz -9` needs 65 MiB
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<xz>\xfd7zXZ)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
)
_DAMAGE = (
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True)
class ReadLimits:
    """What a reader accepts. 100,000 lists of 5,000 bets take 16 GiB as JSON Lines, in lines of 170 KiB."""

    decompressed_bytes: int = 64 << 30
    line_bytes: int = 16 << 20  # also for a record of a JSON array
    nesting: int = 32  # of JSON arrays and objects
    list_words: int = 1_000_000

    def check_size(self, size: int) -> None:
        if size > self.decompressed_bytes:
            raise UnreadableFile(f"it exceeds the limit of {describe_size(self.decompressed_bytes)} once decompressed")


DEFAULT_LIMITS = ReadLimits()
NO_SIZE_LIMITS = ReadLimits(decompressed_bytes=sys.maxsize, line_bytes=sys.maxsize)


def chunks_of(file: Any) -> Iterator[bytes]:
    return iter(partial(file.read, CHUNK_BYTES), b"")


def peeked(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Return the first chunk, and all of them."""
    first = next(chunks, b"")
    return first, chain([first] if first else [], chunks)


def uncompressed(chunks: Iterator[bytes], limits: ReadLimits, layers: int = _MOST_LAYERS) -> Iterator[bytes]:
    """Undo every layer of gzip, zstd, xz and bzip2."""
    first, chunks = peeked(_limited(chunks, limits))
    magic = _MAGIC.match(first)
    if not magic:
        return chunks
    if not layers:
        raise UnreadableFile(f"it is compressed more than {_MOST_LAYERS} times over")
    return uncompressed(_decompressed(str(magic.lastgroup), chunks), limits, layers - 1)


@contextmanager
def blaming_the_data(kind: str) -> Iterator[None]:
    """Turn what a library raises on a damaged file into `UnreadableFile`."""
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise  # The disk's fault, not the file's. 22 is a seek to where a damaged zip points.
        raise UnreadableFile(f"its {kind} data is cut short or damaged ({printable(str(error), 80)})") from None


def create_compressed(path: Path) -> IO[bytes]:
    """Open for writing, compressed as the extension says."""
    match path.suffix.lower():
        case ".gz":
            return cast(IO[bytes], gzip.open(path, "wb", compresslevel=1))
        case ".xz":
            return lzma.open(path, "wb", preset=1)
        case ".bz2":
            return bz2.open(path, "wb")
        case ".zst":
            zstd = _zstd()
            return zstd.open(path, "wb", options={zstd.CompressionParameter.checksum_flag: True})
        case ".zip":
            return io.BufferedWriter(_ZipWriter(path))
    return path.open("wb")


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._left))
        buffer[:size] = self._left[:size]
        self._left = self._left[size:]
        return size


class _ZipWriter(io.RawIOBase):
    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        # `replacing` hides a file under a prefix until it is whole.
        self._member = self._archive.open(re.sub(r"^\.\w+-", "", path.stem), "w", force_zip64=True)

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self._member.write(data)

    def close(self) -> None:
        with self._archive, self._member:
            super().close()


def _limited(chunks: Iterable[bytes], limits: ReadLimits) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        limits.check_size(size)
        yield chunk


def _decompressed(kind: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    stream = io.BufferedReader(_ChunkFile(chunks))
    with blaming_the_data(kind):
        match kind:
            case "gzip":
                yield from chunks_of(gzip.GzipFile(fileobj=stream))
            case "bzip2":
                yield from chunks_of(bz2.BZ2File(stream))
            case "xz":
                yield from chunks_of(io.BufferedReader(_ChunkFile(_xz_pieces(stream))))
            case "zstd":
                yield from _zstd_chunks(stream)


def _zstd() -> ModuleType:
    """Return Python's own module or its backport. Unlike the zstandard package, they notice a truncated stream."""
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def _zstd_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    zstd = _zstd()
    try:
        yield from chunks_of(zstd.ZstdFile(stream))
    except zstd.ZstdError as error:
        raise ValueError(str(error)) from None


def _xz_pieces(stream: IO[bytes]) -> Iterator[bytes]:
    """Like `lzma.open`, which cannot limit its memory."""
    pending = b""
    while True:
        pending = pending or stream.read(CHUNK_BYTES)
        if not pending:
            return
        pending = pending.lstrip(b"\0")  # Padding may follow a stream.
        if not pending:
            continue
        decompressor = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
        while not decompressor.eof:
            if decompressor.needs_input and not pending:
                pending = stream.read(CHUNK_BYTES)
                if not pending:
                    raise EOFError("the end is missing")
            piece = decompressor.decompress(pending, CHUNK_BYTES)
            if piece:
                yield piece
            pending = b""
        pending = decompressor.unused_data
