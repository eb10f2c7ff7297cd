"""JSON replies, read without trust."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from wordbet.betservice.protocol import ReplyError
from wordbet.text.context import Context, history_of


def read_records(body: bytes, key: str, lists: Sequence[str], others: Sequence[str]) -> list[dict[str, Any]]:
    """Return the objects under `key`, each with arrays named in `lists` and any values named in `others`."""
    try:
        reply = orjson.loads(body)
    except orjson.JSONDecodeError:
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
