"""How much may be written to a disk that others need too."""

import errno
import shutil
from pathlib import Path

_MOST_RESERVE = 1 << 30


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def room_in(folder: Path, *, freed: int = 0) -> int:
    """Return the bytes that one writer may take in this folder, if `freed` more were free.

    That leaves 1 GiB, or a tenth of a smaller disk. Where little is free, it leaves half, so small work goes on.
    """
    disk = shutil.disk_usage(folder)
    free = disk.free + freed
    reserve = min(_MOST_RESERVE, disk.total // 10)
    return max(free - reserve, free // 2)


def require_disk_room(folder: Path, size: int) -> None:
    """Raise the error of a full disk, before a file of this size makes it one."""
    room = room_in(folder)
    if size > room:
        raise OSError(errno.ENOSPC, f"Its disk has room for {room:,} bytes, and {size:,} are needed", str(folder))
