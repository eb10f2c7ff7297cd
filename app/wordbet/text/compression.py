"""Opening a file whatever its compression. Content decides, not the name."""

import bz2
import gzip
import lzma
from pathlib import Path
from typing import IO, cast

import zstandard


def open_decompressed(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(path))
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(path)
    if magic.startswith(b"BZh"):
        return bz2.open(path)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return zstandard.open(path)
    return path.open("rb")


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
            return zstandard.open(path, "wb")
    return path.open("wb")
