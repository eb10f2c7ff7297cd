"""The request of `/expand`, on the wire."""

from itertools import chain
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.errors import WordbetError
from wordbet.betservice import arrow
from wordbet.betservice.protocol import ARROW, LARGEST_BATCH, ReplyError
from wordbet.betservice.records import context_fields
from wordbet.game.words.windows.expansion import Queries
from wordbet.game.words.windows.rules import LONGEST_WINDOW
from wordbet.text.context import Context, history_of, with_history

_ARROW_START = b"\xff\xff\xff\xff"


def write_queries(context: Context, queries: Queries, media_type: str) -> bytes:
    """Return the body of a request, in Arrow or JSON."""
    write = _write_arrow if media_type == ARROW else _write_json
    return write(context, queries)


def read_queries(body: bytes, vocabulary_size: int) -> tuple[Context, Queries]:
    """Read and check the body of a request. Its first bytes tell Arrow from JSON."""
    read = _read_arrow if body.startswith(_ARROW_START) else _read_json
    try:
        context, queries = read(body)
    except (ValueError, TypeError, KeyError, OverflowError, ReplyError):
        raise WordbetError(
            "The request needs `context` (words), `paths` (lists of ids, of one length), and `low` and `high` for "
            "each. Any `history` holds lists of words."
        ) from None
    paths = queries.paths
    has_room = type(queries.room) is int and queries.room >= 1
    if len(paths) > LARGEST_BATCH or not has_room or not (queries.low <= queries.high).all():
        raise WordbetError(f"A request has at most {LARGEST_BATCH} paths, low <= high, and a room of 1 or more.")
    if paths.size and not 0 <= paths.min() <= paths.max() < vocabulary_size:
        raise WordbetError(f"Word ids run from 0 to {vocabulary_size - 1}.")
    return context, queries


def _write_json(context: Context, queries: Queries) -> bytes:
    request = {
        **context_fields(context),
        "room": queries.room,
        "paths": np.ascontiguousarray(queries.paths, np.int32),
        "low": np.ascontiguousarray(queries.low),
        "high": np.ascontiguousarray(queries.high),
    }
    return orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)


def _write_arrow(context: Context, queries: Queries) -> bytes:
    """Write a batch of one row, with the paths end to end."""
    columns = {
        "paths": _as_one_list(arrow.plain(queries.paths.astype(np.int32).ravel())),
        "low": _as_one_list(arrow.plain(queries.low)),
        "high": _as_one_list(arrow.plain(queries.high)),
        "context": _as_one_list(pa.array(list(context), pa.string())),
        "room": arrow.plain(np.array([queries.room], np.int32)),
    }
    if history := history_of(context):
        columns["history"] = _as_one_list(pa.array(history, pa.list_(pa.string())))
    return bytes(arrow.write_stream(columns))


def _as_one_list(values: Any) -> Any:
    return arrow.nested(np.array([0, len(values)]), values)


def _read_json(body: bytes) -> tuple[Context, Queries]:
    request = orjson.loads(body)
    rows = request["paths"]
    count = len(rows)
    (length,) = set(map(len, rows))  # Raises ValueError unless there are paths, all of one length.
    ids = np.fromiter(chain.from_iterable(rows), np.int32, count * length)
    low = np.array(request["low"], np.float64).reshape(count)
    high = np.array(request["high"], np.float64).reshape(count)
    room = request.get("room", LONGEST_WINDOW)
    context = _checked_context(request["context"], request.get("history", []))
    return context, Queries(ids.reshape(count, length), low, high, room)


def _read_arrow(body: bytes) -> tuple[Context, Queries]:
    columns = arrow.read_stream(body)
    (words,) = columns["context"].to_pylist()
    (history,) = columns["history"].to_pylist() if "history" in columns else [[]]
    (room,) = columns["room"].to_pylist()
    ids = _listed_numbers(columns, "paths", pa.int32())
    low = _listed_numbers(columns, "low", pa.float64())
    high = _listed_numbers(columns, "high", pa.float64())
    count = len(low)
    if not count:
        raise ValueError
    paths = ids.reshape(count, len(ids) // count)
    return _checked_context(words, history), Queries(paths, low, high.reshape(count), room)


def _checked_context(words: Any, history: Any) -> Context:
    for sentence in [words, *history]:
        if not isinstance(sentence, list) or not all(isinstance(word, str) for word in sentence):
            raise TypeError
    return with_history(words, history)


def _listed_numbers(columns: dict[str, Any], name: str, wanted: Any) -> Any:
    _, values = arrow.unnested(columns[name], name)
    return arrow.numbers(values, name, wanted)
