"""Arrow IPC streams, written fast and read without trust."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from wordbet.base.arrays import Ints
from wordbet.betservice.protocol import ReplyError

_HEADER_FIELD, _COMPRESSION_FIELD = 2, 3


def write_stream(columns: Mapping[str, Any]) -> memoryview:
    batch = pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
    # Knowing the size saves copying a buffer as it grows.
    buffer = pa.allocate_buffer(pa.ipc.get_record_batch_size(batch) + 4096)
    sink = pa.FixedSizeBufferWriter(buffer)
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return memoryview(buffer).cast("B")[: sink.tell()]


def plain(values: Any) -> Any:
    """Wrap a NumPy array, without a copy."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def nested(offsets: Ints, values: Any) -> Any:
    return pa.ListArray.from_arrays(plain(offsets.astype(np.int32)), values)


def read_stream(body: bytes) -> dict[str, Any]:
    """Return the columns by name."""
    try:
        messages = pa.ipc.MessageReader.open_stream(pa.py_buffer(body))
        schema = pa.ipc.read_schema(messages.read_next_message())
        batches = []
        for message in messages:
            if _is_compressed(message.metadata.to_pybytes()):
                raise ReplyError("its Arrow buffers are compressed")
            batches.append(pa.ipc.read_record_batch(message, schema))
            batches[-1].validate(full=True)
        if len(batches) != 1:
            raise ReplyError("its Arrow stream does not hold exactly one record batch")
        return dict(zip(schema.names, batches[0].columns, strict=True))
    except (pa.ArrowException, OSError, StopIteration, ValueError, struct.error):
        raise ReplyError("it is not a valid Arrow IPC stream") from None


def numbers(column: Any, name: str, wanted: Any) -> Any:
    if column is None or column.type != wanted or column.null_count:
        raise ReplyError(f"its Arrow column `{name}` is missing, has nulls, or does not hold {wanted}")
    return column.to_numpy()


def unnested(column: Any, name: str) -> tuple[Ints, Any]:
    """Return the length of each list of a column, and their values end to end."""
    if (
        column is None
        or not (pa.types.is_list(column.type) or pa.types.is_large_list(column.type))
        or column.null_count
    ):
        raise ReplyError(f"its Arrow column `{name}` is missing, has nulls, or does not hold lists")
    offsets = column.offsets.to_numpy() if len(column) else np.zeros(1, np.int32)
    return np.diff(offsets), column.values[int(offsets[0]) : int(offsets[-1])]


def _is_compressed(metadata: bytes) -> bool:
    """A compressed buffer may claim any size, and PyArrow cannot be told to refuse one; so look in the FlatBuffer."""

    def field(table: int, index: int) -> int:
        layout = table - struct.unpack_from("<i", metadata, table)[0]
        present = 4 + 2 * index < struct.unpack_from("<H", metadata, layout)[0]
        return struct.unpack_from("<H", metadata, layout + 4 + 2 * index)[0] if present else 0

    message = struct.unpack_from("<I", metadata)[0]
    pointer = message + field(message, _HEADER_FIELD)
    batch = pointer + struct.unpack_from("<I", metadata, pointer)[0]
    # Older streams name their codec in the message's own metadata.
    return field(batch, _COMPRESSION_FIELD) != 0 or b"experimental_compression" in metadata
