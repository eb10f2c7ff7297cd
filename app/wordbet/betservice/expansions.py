"""The reply of `/expand`, on the wire."""

from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.betservice import arrow
from wordbet.betservice.protocol import ARROW, ReplyError
from wordbet.betservice.records import read_records, typed_array
from wordbet.game.words.windows.expansion import Expansion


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
    write = _write_arrow if media_type == ARROW else _write_json
    return write(expansion)


def read_expansion(body: bytes, media_type: str, longest_fragment: int) -> Expansion:
    """Read the body of a reply. Raise ReplyError if it does not have the protocol's form."""
    read = _read_arrow if media_type == ARROW else _read_json
    columns = read(body, longest_fragment)
    if not np.array_equal(columns.edge_counts, columns.cost_counts):
        raise ReplyError("a path has different numbers of edges and costs")
    return Expansion(columns.edge_counts, columns.next_costs, columns.words, columns.costs)


def _write_arrow(expansion: Expansion) -> memoryview:
    offsets = offsets_of(expansion.counts)
    words = expansion.words.astype(np.int32, copy=False)
    width = words.shape[1]
    edges = arrow.plain(words.ravel())
    if width != 1:
        edges = pa.FixedSizeListArray.from_arrays(edges, width)
    columns = {
        "edges": arrow.nested(offsets, edges),
        "costs": arrow.nested(offsets, arrow.plain(expansion.costs)),
        "next": arrow.plain(expansion.next_costs),
    }
    return arrow.write_stream(columns)


def _write_json(expansion: Expansion) -> bytes:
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


def _read_arrow(body: bytes, longest_fragment: int) -> _Columns:
    columns = arrow.read_stream(body)
    edge_counts, edges = arrow.unnested(columns.get("edges"), "edges")
    cost_counts, costs = arrow.unnested(columns.get("costs"), "costs")
    width = 1
    if pa.types.is_fixed_size_list(edges.type) and not edges.null_count:
        width = _checked_width(edges.type.list_size, longest_fragment)
        edges = edges.flatten()
    return _Columns(
        edge_counts=edge_counts,
        cost_counts=cost_counts,
        words=arrow.numbers(edges, "edges", pa.int32()).reshape(-1, width),
        next_costs=arrow.numbers(columns.get("next"), "next", pa.float64()),
        costs=arrow.numbers(costs, "costs", pa.float64()),
    )


def _read_json(body: bytes, longest_fragment: int) -> _Columns:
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
