"""Parquet, Feather and Arrow files through PyArrow's own readers, which set no limit on memory."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from wordbet.text.errors import UnreadableFile


def read_schema(path: Path) -> Any:
    reader = _open(path)
    return reader.schema_arrow if isinstance(reader, pq.ParquetFile) else reader.schema


def read_batches(path: Path, parquet_rows: int) -> Iterator[Any]:
    """Yield record batches. Those of Feather and Arrow are as large as their writer made them."""
    reader = _open(path)
    if isinstance(reader, pq.ParquetFile):
        batches = reader.iter_batches(parquet_rows, use_threads=False)
    elif isinstance(reader, pa.ipc.RecordBatchFileReader):
        batches = map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = reader
    for batch in batches:
        batch.validate(full=True)
        yield batch


@contextmanager
def blaming_the_file(format_name: str = "Parquet or Arrow") -> Iterator[None]:
    """Turn the errors that a damaged or unusual file causes into `UnreadableFile`."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise  # The machine's fault. EINVAL is a seek to where a damaged footer points.
        if isinstance(error, pa.ArrowNotImplementedError) or re.search("not yet impl|unsupported", str(error), re.I):
            raise UnreadableFile(
                f"it uses a rare {format_name} feature; write it with a library's default settings"
            ) from None
        raise UnreadableFile(f"its {format_name} data is cut short or damaged") from None


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
    if magic == b"FEA1":
        raise UnreadableFile("it is Feather of version 1, from before 2020; write it with version=2")
    open_reader = pa.ipc.open_file if magic == b"ARRO" else pa.ipc.open_stream
    return open_reader(pa.OSFile(str(path)), options=pa.ipc.IpcReadOptions(use_threads=False))
