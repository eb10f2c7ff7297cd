"""The protocol's two encodings, JSON and Arrow IPC streams: written fast, and read without trust."""

import struct
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from numpy.typing import NDArray

from wordbet.base.arrays import Ints
from wordbet.betservice.protocol import ReplyError
from wordbet.text.context import Context, history_of

# Fields of Arrow's FlatBuffer tables, by number: `Message.header` and `RecordBatch.compression`.
_HEADER_FIELD = 2
_COMPRESSION_FIELD = 3


def read_records(body: bytes, key: str, lists: Sequence[str], others: Sequence[str]) -> list[dict[str, Any]]:
    """Return the objects under `key`, each with arrays named in `lists` and any values named in `others`."""
    try:
        reply = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg:  # The other words differ between releases of orjson.
            raise ReplyError("its JSON is nested too deeply") from None
        raise ReplyError("it is not valid JSON (which has no NaN or Infinity)") from None
    records = reply.get(key) if isinstance(reply, dict) else None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise ReplyError(f"it has no array `{key}` of objects")
    for name in lists:
        if not all(isinstance(record.get(name), list) for record in records):
            raise ReplyError(f"one of its `{key}` lacks the array `{name}`")
    for name in others:
        if not all(name in record for record in records):
            raise ReplyError(f"one of its `{key}` lacks `{name}`")
    return records


def typed_array(values: list[Any], name: str, dtype: type[np.number[Any]]) -> NDArray[Any]:
    """Return JSON values as an array. Unlike NumPy, refuse strings, booleans, and floats in place of integers."""
    is_integer = issubclass(dtype, np.integer)
    allowed_types = {int} if is_integer else {int, float}
    if not set(map(type, values)) <= allowed_types:
        wanted = "integers" if is_integer else "numbers"
        raise ReplyError(f"`{name}` holds something other than {wanted}")
    try:
        return np.array(values, dtype)
    except OverflowError:
        raise ReplyError(f"`{name}` holds an unknown id") from None


def context_fields(context: Context) -> dict[str, Any]:
    """Return a request's `context`, and its `history` unless that is empty."""
    fields: dict[str, Any] = {"context": list(context)}
    if history := history_of(context):
        fields["history"] = history
    return fields


def write_stream(columns: Mapping[str, Any]) -> memoryview:
    """Return a stream of one record batch, with these Arrow arrays as its columns."""
    batch = pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
    # Knowing the size saves copying a buffer as it grows.
    buffer = pa.allocate_buffer(pa.ipc.get_record_batch_size(batch) + 4096)
    sink = pa.FixedSizeBufferWriter(buffer)
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return memoryview(buffer).cast("B")[: sink.tell()]


def as_arrow(values: Any) -> Any:
    """Wrap a NumPy array, without a copy."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def as_arrow_lists(offsets: Ints, values: Any) -> Any:
    """Return a column of lists, of which list i is `values[offsets[i]:offsets[i + 1]]`."""
    return pa.ListArray.from_arrays(as_arrow(offsets.astype(np.int32)), values)


def read_stream(body: bytes) -> dict[str, Any]:
    """Return the columns by name. Raise ReplyError unless the stream is one valid, uncompressed batch."""
    try:
        messages = pa.ipc.MessageReader.open_stream(pa.py_buffer(body))
        schema = pa.ipc.read_schema(messages.read_next_message())
        batches = []
        for message in islice(messages, 2):
            if _is_compressed(message.metadata.to_pybytes()):
                raise ReplyError("its Arrow buffers are compressed")
            batch = pa.ipc.read_record_batch(message, schema)
            batch.validate(full=True)
            batches.append(batch)
        if len(batches) != 1:
            raise ReplyError("its Arrow stream does not hold exactly one record batch")
        return dict(zip(schema.names, batches[0].columns, strict=True))
    except (pa.ArrowException, OSError, StopIteration, ValueError, struct.error):
        raise ReplyError("it is not a valid Arrow IPC stream") from None


def column_numbers(column: Any, name: str, wanted: Any) -> Any:
    """Return a column as a NumPy array, if it has the type `wanted` and no nulls."""
    if column is None or column.type != wanted or column.null_count:
        raise ReplyError(f"its Arrow column `{name}` is missing, has nulls, or does not hold {wanted}")
    return column.to_numpy()


def column_lists(column: Any, name: str) -> tuple[Ints, Any]:
    """Return the length of each list of a column, and their values end to end."""
    if column is None or not _holds_lists(column) or column.null_count:
        raise ReplyError(f"its Arrow column `{name}` is missing, has nulls, or does not hold lists")
    offsets = column.offsets.to_numpy() if len(column) else np.zeros(1, np.int32)
    return np.diff(offsets), column.values[int(offsets[0]) : int(offsets[-1])]


def _holds_lists(column: Any) -> bool:
    return pa.types.is_list(column.type) or pa.types.is_large_list(column.type)


def _is_compressed(metadata: bytes) -> bool:
    """Tell from a message's FlatBuffer whether its buffers are compressed.

    A compressed buffer may claim any size, and PyArrow cannot be told to refuse one.
    """
    (message,) = struct.unpack_from("<I", metadata)
    header_field = message + _field_offset(metadata, message, _HEADER_FIELD)
    (distance_to_batch,) = struct.unpack_from("<I", metadata, header_field)
    batch = header_field + distance_to_batch
    if _field_offset(metadata, batch, _COMPRESSION_FIELD) != 0:
        return True
    # Older streams name their codec in the message's own metadata.
    return b"experimental_compression" in metadata


def _field_offset(metadata: bytes, table: int, field: int) -> int:
    """Return how far into a FlatBuffer table one of its fields lies, or 0 if it is absent."""
    (distance_to_layout,) = struct.unpack_from("<i", metadata, table)
    layout = table - distance_to_layout
    # A layout is a row of 2-byte numbers: its own size, the table's size, and then each field's offset.
    (layout_size,) = struct.unpack_from("<H", metadata, layout)
    entry = 4 + 2 * field
    if entry >= layout_size:
        return 0
    (offset,) = struct.unpack_from("<H", metadata, layout + entry)
    return offset
