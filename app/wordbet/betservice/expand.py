"""The request and the reply of `/expand`, on the wire."""

from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.betservice.encodings import (
    as_arrow,
    as_arrow_lists,
    column_lists,
    column_numbers,
    context_fields,
    read_records,
    read_stream,
    typed_array,
    write_stream,
)
from wordbet.betservice.protocol import ARROW, LARGEST_BATCH, ReplyError
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.rules import LONGEST_WINDOW
from wordbet.text.context import Context, history_of, with_history

_ARROW_START = b"\xff\xff\xff\xff"


def write_queries(context: Context, queries: Queries, media_type: str) -> bytes:
    """Return the body of a request, in Arrow or JSON."""
    write = _write_arrow_request if media_type == ARROW else _write_json_request
    return write(context, queries)


def read_queries(body: bytes, vocabulary_size: int) -> tuple[Context, Queries]:
    """Read and check the body of a request. Its first bytes tell Arrow from JSON."""
    read = _read_arrow_request if body.startswith(_ARROW_START) else _read_json_request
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


def _write_json_request(context: Context, queries: Queries) -> bytes:
    request = {
        **context_fields(context),
        "room": queries.room,
        "paths": np.ascontiguousarray(queries.paths, np.int32),
        "low": np.ascontiguousarray(queries.low),
        "high": np.ascontiguousarray(queries.high),
    }
    return orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)


def _write_arrow_request(context: Context, queries: Queries) -> bytes:
    """Write a batch of one row, with the paths end to end."""
    columns = {
        "paths": _as_one_list(as_arrow(queries.paths.astype(np.int32).ravel())),
        "low": _as_one_list(as_arrow(queries.low)),
        "high": _as_one_list(as_arrow(queries.high)),
        "context": _as_one_list(pa.array(list(context), pa.string())),
        "room": as_arrow(np.array([queries.room], np.int32)),
    }
    if history := history_of(context):
        columns["history"] = _as_one_list(pa.array(history, pa.list_(pa.string())))
    return bytes(write_stream(columns))


def _as_one_list(values: Any) -> Any:
    return as_arrow_lists(np.array([0, len(values)]), values)


def _read_json_request(body: bytes) -> tuple[Context, Queries]:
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


def _read_arrow_request(body: bytes) -> tuple[Context, Queries]:
    columns = read_stream(body)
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
    _, values = column_lists(columns[name], name)
    return column_numbers(values, name, wanted)


@dataclass(frozen=True)
class _Columns:
    """A reply as it was read, before its two counts are compared."""

    edge_counts: Ints
    cost_counts: Ints
    words: Ints
    next_costs: Floats
    costs: Floats


def write_expansion(expansion: Expansion, media_type: str) -> bytes | memoryview:
    """Return the body of a reply, in Arrow or JSON."""
    write = _write_arrow_reply if media_type == ARROW else _write_json_reply
    return write(expansion)


def read_expansion(body: bytes, media_type: str, longest_fragment: int) -> Expansion:
    """Read the body of a reply. Raise ReplyError if it does not have the protocol's form."""
    read = _read_arrow_reply if media_type == ARROW else _read_json_reply
    columns = read(body, longest_fragment)
    if not np.array_equal(columns.edge_counts, columns.cost_counts):
        raise ReplyError("a path has different numbers of edges and costs")
    return Expansion(columns.edge_counts, columns.next_costs, columns.words, columns.costs)


def _write_arrow_reply(expansion: Expansion) -> memoryview:
    offsets = offsets_of(expansion.counts)
    words = expansion.words.astype(np.int32, copy=False)
    width = words.shape[1]
    edges = as_arrow(words.ravel())
    if width != 1:
        edges = pa.FixedSizeListArray.from_arrays(edges, width)
    columns = {
        "edges": as_arrow_lists(offsets, edges),
        "costs": as_arrow_lists(offsets, as_arrow(expansion.costs)),
        "next": as_arrow(expansion.next_costs),
    }
    return write_stream(columns)


def _write_json_reply(expansion: Expansion) -> bytes:
    spans = pairwise(offsets_of(expansion.counts).tolist())
    words = expansion.words.astype(np.int32, copy=False)
    edges = words.ravel() if words.shape[1] == 1 else _without_padding(words)
    records = [
        {"edges": edges[start:end], "costs": expansion.costs[start:end], "next": next_cost}  # Infinity becomes null.
        for (start, end), next_cost in zip(spans, expansion.next_costs.tolist(), strict=True)
    ]
    return orjson.dumps({"expansions": records}, option=orjson.OPT_SERIALIZE_NUMPY)


def _without_padding(words: Ints) -> list[list[int]]:
    return [[word for word in row if word >= 0] for row in words.tolist()]


def _read_arrow_reply(body: bytes, longest_fragment: int) -> _Columns:
    columns = read_stream(body)
    edge_counts, edges = column_lists(columns.get("edges"), "edges")
    cost_counts, costs = column_lists(columns.get("costs"), "costs")
    width = 1
    if pa.types.is_fixed_size_list(edges.type) and not edges.null_count:
        width = _checked_width(edges.type.list_size, longest_fragment)
        edges = edges.flatten()
    return _Columns(
        edge_counts=edge_counts,
        cost_counts=cost_counts,
        words=column_numbers(edges, "edges", pa.int32()).reshape(-1, width),
        next_costs=column_numbers(columns.get("next"), "next", pa.float64()),
        costs=column_numbers(costs, "costs", pa.float64()),
    )


def _read_json_reply(body: bytes, longest_fragment: int) -> _Columns:
    records = read_records(body, "expansions", lists=("edges", "costs"), others=("next",))
    edges = list(chain.from_iterable(record["edges"] for record in records))
    costs = list(chain.from_iterable(record["costs"] for record in records))
    next_costs = [np.inf if record["next"] is None else record["next"] for record in records]
    return _Columns(
        edge_counts=np.array([len(record["edges"]) for record in records], int),
        cost_counts=np.array([len(record["costs"]) for record in records], int),
        words=_edge_rows(edges, longest_fragment),
        next_costs=typed_array(next_costs, "next", np.float64),
        costs=typed_array(costs, "costs", np.float64),
    )


def _edge_rows(edges: list[Any], longest_fragment: int) -> Ints:
    """Return one padded row for each edge, which is an id or a list of ids."""
    if list not in set(map(type, edges)):
        return typed_array(edges, "edges", np.int32)[:, None]
    fragments = [edge if type(edge) is list else [edge] for edge in edges]
    lengths = np.array([len(fragment) for fragment in fragments])
    width = _checked_width(int(lengths.max()), longest_fragment)
    rows = np.full((len(edges), width), -1, np.int32)
    holds_word = np.arange(width) < lengths[:, None]
    words = typed_array(list(chain.from_iterable(fragments)), "edges", np.int32)
    # A negative id must not pass for padding.
    rows[holds_word] = np.where(words < 0, -2, words)
    return rows


def _checked_width(width: int, longest_fragment: int) -> int:
    if not 1 <= width <= longest_fragment:
        raise ReplyError("a fragment is empty, or longer than the `longest_fragment` of /info")
    return width
