"""Temporary files for what a user's file unpacks to. They never fill the disk.

When room runs out, either the file is too large or the disk is full of other things. To tell which, writing stops
and counting goes on. A file that would fit if no other were being unpacked, or that stays within its due on a disk
that is nearly full, meets the `OSError` of a full disk, and can be tried again. Any other is refused.
"""

import errno
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path

from wordbet.base.files import is_disk_full, is_nearly_full, room_in
from wordbet.text.errors import UnreadableFile, describe_size

if sys.platform != "win32":
    import fcntl

_PREFIX = "wordbet-unpacking-"
# Room is looked at before each piece, so that writers who look at the same moment overshoot by little.
_PIECE_BYTES = 256 << 10
# A file's due is this many times its size, at least the second, and at most half of the disk.
_DUE_RATIO = 1000
_LEAST_DUE = 1 << 20

_this_thread = threading.local()


class Unpacking:
    """The temporary files of one file or folder that is being read. They go on `close`."""

    def __init__(self, source: Path) -> None:
        self._source = source
        self._resources = ExitStack()
        self._file_count = 0
        self._size = 0
        # Once room has run out: the disk's error, and the size beyond which the file is to blame.
        self._shortage: OSError | None = None
        self._most_size = 0

    def close(self) -> None:
        if self._file_count == 0:
            return
        with _changing_sizes():
            self._resources.close()

    def new_file(self) -> Path:
        self._file_count += 1
        path = self._folder / str(self._file_count)
        path.touch()
        return path

    def append(self, path: Path, content: bytes | memoryview) -> None:
        """Add to a file. Call `require_whole` before reading it."""
        view = memoryview(content)
        for start in range(0, len(view), _PIECE_BYTES):
            piece = view[start : start + _PIECE_BYTES]
            if self._shortage is None:
                self._write(path, piece)
            self._size += len(piece)
            if self._shortage and self._size > self._most_size:
                most = describe_size(self._most_size)
                raise UnreadableFile(f"it unpacks to over {most}, which is more than the disk has room for")

    def require_whole(self) -> None:
        if self._shortage:
            raise self._shortage

    def spool(self, chunks: Iterable[bytes]) -> Path:
        """Put a stream in a file, for the formats that are read from their end."""
        path = self.new_file()
        for chunk in chunks:
            self.append(path, chunk)
        self.require_whole()
        return path

    @contextmanager
    def spooled(self, chunks: Iterable[bytes]) -> Iterator[Path]:
        """Like `spool`, but the file goes when the block ends."""
        path = self.spool(chunks)
        size = path.stat().st_size
        try:
            yield path
        finally:
            self._size -= size
            # Windows keeps a file that is still open, until the folder goes.
            with _changing_sizes(), suppress(OSError):
                path.unlink()

    def _write(self, path: Path, piece: memoryview) -> None:
        if self._size + len(piece) > room_in(self._folder, freed=self._size):
            shortage = OSError(errno.ENOSPC, "Its disk has too little room to unpack a file", str(self._folder.parent))
            self._stop_writing(path, shortage, self._most_size_without_room())
            return
        try:
            with _changing_sizes(), path.open("ab") as file:
                file.write(piece)
        except OSError as error:
            if not is_disk_full(error):
                raise
            # There seemed to be room, so a quota has ended, or somebody else has just taken it.
            with _holding_sizes_still():
                unpacked = self._unpacked_by_all()
            self._stop_writing(path, error, max(self._due(), unpacked))

    def _stop_writing(self, path: Path, shortage: OSError, most_size: int) -> None:
        self._shortage = shortage
        self._most_size = most_size
        with _changing_sizes():
            os.truncate(path, 0)  # Others can use the room at once.

    def _most_size_without_room(self) -> int:
        """On a disk that is in good order, no more room will come, so to wait for it would never end."""
        with _holding_sizes_still():
            unpacked = self._unpacked_by_all()
            room_alone = room_in(self._folder, freed=unpacked)
            is_full_anyway = is_nearly_full(self._folder, freed=unpacked)
        if is_full_anyway:
            return max(room_alone, self._due())
        return room_alone

    def _due(self) -> int:
        due = max(_DUE_RATIO * _size_of(self._source), _LEAST_DUE)
        return min(due, shutil.disk_usage(self._folder).total // 2)

    def _unpacked_by_all(self) -> int:
        return sum(map(_size_of, self._folder.parent.glob(f"{_PREFIX}*")))

    @cached_property
    def _folder(self) -> Path:
        parent = _temporary_folder()
        with _changing_sizes():
            _remove_abandoned(parent)
        made = tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True)
        folder = Path(self._resources.enter_context(made))
        if sys.platform != "win32":
            with suppress(OSError):  # Where folders cannot be locked, none is taken for abandoned either.
                self._resources.enter_context(_locked(folder, fcntl.LOCK_SH))
        return folder


def _temporary_folder() -> Path:
    try:
        return Path(tempfile.gettempdir())
    except FileNotFoundError:
        # Python tries each folder by writing to it, and takes a full one for a missing one.
        raise OSError(errno.ENOSPC, "No temporary folder has room") from None


def _remove_abandoned(parent: Path) -> None:
    """Remove what killed processes have left. A folder in use is locked before it gets its first file."""
    if sys.platform == "win32":
        return
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _locked(folder, fcntl.LOCK_EX | fcntl.LOCK_NB):
            if any(folder.iterdir()):
                shutil.rmtree(folder)


def _changing_sizes() -> AbstractContextManager[None]:
    return _lock_sizes(exclusive=False)


def _holding_sizes_still() -> AbstractContextManager[None]:
    """A file that shrinks while the disk is measured would count twice, or not at all, and so turn the verdict."""
    return _lock_sizes(exclusive=True)


@contextmanager
def _lock_sizes(*, exclusive: bool) -> Iterator[None]:
    """The lock is on this source file, because all workers share it, and it needs no room on a full disk."""
    # The garbage collector may close an abandoned reader at any moment, and a thread must not wait for itself.
    is_nested = getattr(_this_thread, "has_lock", False)
    with ExitStack() as stack:
        if sys.platform != "win32" and not is_nested:
            stack.callback(setattr, _this_thread, "has_lock", False)
            _this_thread.has_lock = True
            operation = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
            with suppress(OSError):  # Some network disks have no locks.
                stack.enter_context(_locked(Path(__file__), operation))
        yield


@contextmanager
def _locked(path: Path, operation: int) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # A pipe with a folder's name would block.
    try:
        fcntl.flock(descriptor, operation)
        yield
    finally:
        os.close(descriptor)


def _size_of(path: Path) -> int:
    """Return the bytes in a file or a folder, which others may be removing."""
    files = [Path(parent, name) for parent, _, names in os.walk(path) for name in names]
    size = 0
    for file in files or [path]:
        with suppress(OSError):
            size += file.stat().st_size
    return size
