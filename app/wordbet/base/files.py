"""Writing files safely: whole or not at all, and without filling a disk that others need too."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wordbet.base.errors import WordbetError

_MOST_RESERVE = 1 << 30


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffixes, that becomes `path` on success."""
    if path.exists() and not path.is_file():
        yield path  # A device or a pipe, such as /dev/stdout, must not be replaced.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Refuse a file that `replacing` could not write, so that it fails before the work."""
    if path.is_dir():
        raise WordbetError(f"Cannot write {path}, which is a folder. Name a file.")
    nearest = next(folder for folder in path.absolute().parents if folder.exists())
    if not nearest.is_dir():
        raise WordbetError(f"Cannot write {path}, since {nearest} is not a folder. Name another place.")
    is_device = path.exists() and not path.is_file()
    if not is_device and not os.access(nearest, os.W_OK):
        raise WordbetError(f"Cannot write {path}, since {nearest} is read-only. Name another place.")


def refuse_overwriting(output: Path, *inputs: Path | str | None) -> None:
    """An input that is no file, such as the name of a model on a hub, is passed over."""
    if not output.is_file():
        return
    # Not `Path.exists`, which raises for a name that is too long.
    for source in map(Path, filter(os.path.exists, filter(None, inputs))):
        if output.samefile(source):
            raise WordbetError(f"Writing {output} would overwrite {source}, which is read. Name another place.")
        if output.resolve().is_relative_to(source.resolve()) and not output.name.startswith("."):
            raise WordbetError(f"Writing {output} would overwrite a file of {source}. Name a place outside it.")


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def room_in(folder: Path, *, freed: int = 0) -> int:
    """Return the bytes that one writer may take in this folder, if `freed` more were free.

    That leaves 1 GiB, or a tenth of a smaller disk. Where little is free, it leaves half, so small work goes on.
    """
    disk = shutil.disk_usage(folder)
    free = disk.free + freed
    return max(free - _reserve(disk.total), free // 2)


def is_nearly_full(folder: Path, *, freed: int = 0) -> bool:
    """Return whether so little is free that `room_in` can no longer leave the whole reserve."""
    disk = shutil.disk_usage(folder)
    return disk.free + freed < 2 * _reserve(disk.total)


def require_disk_room(folder: Path, size: int) -> None:
    """Raise the error of a full disk, before a file of this size makes it one."""
    room = room_in(folder)
    if size > room:
        raise OSError(errno.ENOSPC, f"Its disk has room for {room:,} bytes, and {size:,} are needed", str(folder))


def _reserve(disk_size: int) -> int:
    return min(_MOST_RESERVE, disk_size // 10)
