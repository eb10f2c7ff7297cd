"""An array that lies in a file, for a value per token of a text of any size."""

import io
import os
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

_VALUES_AT_ONCE = 1 << 18


class DiskArray:
    """It is read and written in runs. Unlike a memory map it holds nothing in memory, and a full disk is an error."""

    def __init__(self, dtype: DTypeLike, path: Path | None = None, file: BinaryIO | None = None) -> None:
        """Without a path or a `file`, the file is temporary. With a path, it is made unless it exists."""
        self._dtype = np.dtype(dtype).newbyteorder("<")
        if path:
            path.touch()
        self._file = file or (path.open("r+b") if path else tempfile.TemporaryFile())  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    @classmethod
    def in_memory(cls, values: NDArray[Any]) -> Self:
        """For a reader of such arrays, where the values are few."""
        array = cls(values.dtype, file=io.BytesIO())
        array.write(0, values)
        return array

    def __len__(self) -> int:
        return self._file.seek(0, os.SEEK_END) // self._dtype.itemsize

    def __getitem__(self, index: int) -> Any:
        return self.read(index, index + 1)[0]

    def read(self, start: int, end: int) -> NDArray[Any]:
        """Return fewer values if the file ends before `end`."""
        self._file.seek(int(start) * self._dtype.itemsize)
        content = self._file.read(int(end - start) * self._dtype.itemsize)
        return np.frombuffer(content, self._dtype, len(content) // self._dtype.itemsize)

    def write(self, start: int, values: NDArray[Any]) -> None:
        self._file.seek(int(start) * self._dtype.itemsize)
        self._file.write(values.astype(self._dtype).tobytes())

    def sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())


def chunks(first: int, end: int) -> Iterator[tuple[int, int]]:
    """Cut a run of indices into runs that fit in memory."""
    for start in range(first, end, _VALUES_AT_ONCE):
        yield start, min(start + _VALUES_AT_ONCE, end)
