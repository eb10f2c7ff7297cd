"""The request of `/expand`, on the wire."""

from itertools import chain

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.errors import WordbetError
from wordbet.betservice import arrow
from wordbet.betservice.protocol import ARROW, LARGEST_BATCH, ReplyError
from wordbet.game.windows.expansion import Queries
from wordbet.game.windows.rules import LONGEST_WINDOW
from wordbet.lm.model import Context

_ARROW_START = b"\xff\xff\xff\xff"
_NUMBER_TYPES = {"paths": pa.int32(), "low": pa.float64(), "high": pa.float64()}


def write_queries(context: Context, queries: Queries, media_type: str) -> bytes:
    arrays: dict[str, np.ndarray] = {"paths": queries.paths.astype(np.int32), "low": queries.low, "high": queries.high}
    if media_type == ARROW:
        lists = {name: arrow.plain(array.ravel()) for name, array in arrays.items()}
        lists["context"] = pa.array(context, pa.string())
        columns = {name: arrow.nested(np.array([0, len(values)]), values) for name, values in lists.items()}
        return bytes(arrow.write_stream(columns | {"room": arrow.plain(np.array([queries.room], np.int32))}))
    request = {"context": list(context), "room": queries.room}
    request |= {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    return orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)


def read_queries(body: bytes, vocabulary_size: int) -> tuple[Context, Queries]:
    try:
        context, queries = (_read_arrow if body.startswith(_ARROW_START) else _read_json)(body)
        if not isinstance(context, list) or not all(isinstance(word, str) for word in context):
            raise TypeError
    except (ValueError, TypeError, KeyError, OverflowError, ReplyError):
        raise WordbetError(
            "The request needs `context` (words), `paths` (lists of ids, of one length), and `low` and `high` for each."
        ) from None
    paths, room = queries.paths, queries.room
    if len(paths) > LARGEST_BATCH or type(room) is not int or room < 1 or not (queries.low <= queries.high).all():
        raise WordbetError(f"A request has at most {LARGEST_BATCH} paths, low <= high, and a room of 1 or more.")
    if paths.size and not 0 <= paths.min() <= paths.max() < vocabulary_size:
        raise WordbetError(f"Word ids run from 0 to {vocabulary_size - 1}.")
    return context, queries


def _read_json(body: bytes) -> tuple[Context, Queries]:
    request = orjson.loads(body)
    rows = request["paths"]
    (length,) = set(map(len, rows))
    paths = np.fromiter(chain.from_iterable(rows), np.int32, len(rows) * length).reshape(len(rows), length)
    low, high = (np.array(request[name], np.float64).reshape(len(rows)) for name in ("low", "high"))
    return request["context"], Queries(paths, low, high, request.get("room", LONGEST_WINDOW))


def _read_arrow(body: bytes) -> tuple[Context, Queries]:
    columns = arrow.read_stream(body)
    (context,), (room,) = columns["context"].to_pylist(), columns["room"].to_pylist()
    ids, low, high = (
        arrow.numbers(arrow.unnested(columns[name], name)[1], name, wanted) for name, wanted in _NUMBER_TYPES.items()
    )
    if not len(low):
        raise ValueError
    return context, Queries(ids.reshape(len(low), len(ids) // len(low)), low, high.reshape(len(low)), room)
