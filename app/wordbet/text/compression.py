"""Opening a file whatever its compression. Content decides, not the name."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import zstandard

from wordbet.base.progress import report
from wordbet.text.errors import UnreadableFile, describe_size, printable, quoted

CHUNK_BYTES = 2 << 20
_MOST_LAYERS = 3
_XZ_MEMORY = 256 << 20  # `xz -9` needs 65 MiB
_MOST_MEMBERS = 1000
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<xz>\xfd7zXZ)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)|(?P<zip>PK\x03\x04|PK\x05\x06)"
    rb"|(?P<tar>.{257}ustar(?:\0|  \0))",
    re.DOTALL,
)
_DAMAGE = (EOFError, OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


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


def read_chunks(path: Path, limits: ReadLimits, progress: str | None = None) -> Generator[bytes, None, None]:
    """Yield the decompressed content in pieces, and report under the name `progress` how far the file is read."""
    with path.open("rb") as file:
        size = path.stat().st_size if file.seekable() else 0
        limits.check_size(size)
        for chunk in _unpacked(_chunks_of(file), limits, file if size else None, _MOST_LAYERS):
            if progress and size:
                report(progress, min(file.tell(), size - 1), size)
            yield chunk
    if progress:
        report(progress, 1, 1)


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
            return zstandard.open(path, "wb", zstandard.ZstdCompressor(write_checksum=True))
        case ".zip":
            return io.BufferedWriter(_ZipWriter(path))
    return path.open("wb")


@contextmanager
def spooled(chunks: Iterable[bytes]) -> Iterator[IO[bytes]]:
    """Put a stream in a temporary file, for the formats that are read from their end."""
    with tempfile.NamedTemporaryFile(prefix="wordbet-") as file:
        file.writelines(chunks)
        file.seek(0)
        yield file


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


def _chunks_of(file: Any) -> Iterator[bytes]:
    return iter(partial(file.read, CHUNK_BYTES), b"")


def _unpacked(chunks: Iterator[bytes], limits: ReadLimits, whole: IO[bytes] | None, layers: int) -> Iterator[bytes]:
    """Undo every layer. `whole` is the same content as a file that can seek, if there is one."""
    first = next(chunks, b"")
    chunks = _limited(chain([first] if first else [], chunks), limits)
    magic = _MAGIC.match(first)
    if not magic:
        yield from chunks
    elif not layers:
        raise UnreadableFile(f"it is compressed more than {_MOST_LAYERS} times over")
    else:
        inner = _decompressed(str(magic.lastgroup), chunks, limits, whole)
        yield from _unpacked(inner, limits, None, layers - 1)


def _limited(chunks: Iterable[bytes], limits: ReadLimits) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        limits.check_size(size)
        yield chunk


def _decompressed(kind: str, chunks: Iterator[bytes], limits: ReadLimits, whole: IO[bytes] | None) -> Iterator[bytes]:
    stream = io.BufferedReader(_ChunkFile(chunks))
    try:
        match kind:
            case "gzip":
                yield from _chunks_of(gzip.GzipFile(fileobj=stream))
            case "bzip2":
                yield from _chunks_of(bz2.BZ2File(stream))
            case "xz":
                yield from _chunks_of(io.BufferedReader(_ChunkFile(_xz_pieces(stream))))
            case "zstd":
                # Unlike the zstandard package, Arrow tells a truncated stream from a whole one.
                import pyarrow as pa

                yield from _chunks_of(pa.CompressedInputStream(stream, "zstd"))
            case "tar":
                raise UnreadableFile("it is a tar archive; compress the file itself, or put it in a zip")
            case "zip" if whole:
                yield from _zip_member(whole, limits)
            case "zip":
                with spooled(chunks) as file:
                    yield from _zip_member(file, limits)
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise  # The disk's fault, not the file's. 22 is a seek to where a damaged zip points.
        raise UnreadableFile(f"its {kind} data is cut short or damaged ({printable(str(error), 80)})") from None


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


def _is_content(name: str) -> bool:
    """Tell a user's file from what an archiver adds."""
    path = PurePosixPath(name.replace("\\", "/"))
    is_litter = "__MACOSX" in path.parts or path.name.lower() in ("thumbs.db", "desktop.ini")
    return not (is_litter or path.name.startswith(".") or name.endswith(("/", "\\")))


def _not_one_file(names: list[str]) -> UnreadableFile:
    held = f"several: {', '.join(map(quoted, names[:3]))}" if names else "none"
    return UnreadableFile(f"an archive must hold one file, and this one holds {held}")


def _zip_member(file: IO[bytes], limits: ReadLimits) -> Iterator[bytes]:
    # zipfile loads the whole directory, so its size is looked at first.
    end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
    if end and end[zipfile._ECD_SIZE] > _MOST_MEMBERS * 1024:  # type: ignore[attr-defined]
        raise UnreadableFile("an archive must hold one file, and this one holds thousands")
    with zipfile.ZipFile(file) as archive:
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            raise UnreadableFile("it is an office document; save it as CSV or plain text")
        members = [member for member in archive.infolist() if _is_content(member.filename)]
        if len(members) != 1:
            raise _not_one_file([member.filename for member in members])
        if members[0].flag_bits & 1:
            raise UnreadableFile("the zip has a password")
        # zipfile inflates the other methods without a bound on memory.
        if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UnreadableFile("the zip's method is not Deflate; use that, or gzip, zstd, xz or bzip2 without a zip")
        limits.check_size(members[0].file_size)
        with archive.open(members[0]) as member:
            yield from _chunks_of(member)
