"""The reply of `/expand`, on the wire."""

from itertools import chain, pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.betservice import arrow
from wordbet.betservice.protocol import ARROW, ReplyError
from wordbet.betservice.records import read_records, typed_array
from wordbet.game.windows.expansion import Expansion


def write_expansion(expansion: Expansion, media_type: str) -> bytes | memoryview:
    offsets, words = offsets_of(expansion.counts), expansion.words.astype(np.int32, copy=False)
    width = words.shape[1]
    if media_type == ARROW:
        edges = arrow.plain(words.ravel())
        columns = {
            "edges": arrow.nested(offsets, edges if width == 1 else pa.FixedSizeListArray.from_arrays(edges, width)),
            "costs": arrow.nested(offsets, arrow.plain(expansion.costs)),
            "next": arrow.plain(expansion.next_costs),
        }
        return arrow.write_stream(columns)
    spelled = words.ravel() if width == 1 else [[word for word in row if word >= 0] for row in words.tolist()]
    records = [
        {"edges": spelled[start:end], "costs": expansion.costs[start:end], "next": next_cost}  # Infinity becomes null.
        for (start, end), next_cost in zip(pairwise(offsets.tolist()), expansion.next_costs.tolist(), strict=True)
    ]
    return orjson.dumps({"expansions": records}, option=orjson.OPT_SERIALIZE_NUMPY)


def read_expansion(body: bytes, media_type: str, longest_fragment: int) -> Expansion:
    read = _read_arrow if media_type == ARROW else _read_json
    counts, cost_counts, next_costs, words, costs = read(body, longest_fragment)
    if not np.array_equal(counts, cost_counts):
        raise ReplyError("a path has different numbers of edges and costs")
    return Expansion(counts, next_costs, words, costs)


def _read_arrow(body: bytes, longest_fragment: int) -> tuple[Ints, Ints, Floats, Ints, Floats]:
    columns = arrow.read_stream(body)
    counts, edges = arrow.unnested(columns.get("edges"), "edges")
    cost_counts, costs = arrow.unnested(columns.get("costs"), "costs")
    width = 1
    if pa.types.is_fixed_size_list(edges.type) and not edges.null_count:
        width = _checked_width(edges.type.list_size, longest_fragment)
        edges = edges.flatten()
    words = arrow.numbers(edges, "edges", pa.int32()).reshape(-1, width)
    next_costs = arrow.numbers(columns.get("next"), "next", pa.float64())
    return counts, cost_counts, next_costs, words, arrow.numbers(costs, "costs", pa.float64())


def _read_json(body: bytes, longest_fragment: int) -> tuple[Ints, Ints, Floats, Ints, Floats]:
    records = read_records(body, "expansions", lists=("edges", "costs"), others=("next",))
    edges, costs = (list(chain.from_iterable(record[name] for record in records)) for name in ("edges", "costs"))
    counts, cost_counts = (np.array([len(record[name]) for record in records], int) for name in ("edges", "costs"))
    next_costs = [np.inf if record["next"] is None else record["next"] for record in records]
    words = _edge_rows(edges, longest_fragment)
    return (
        counts,
        cost_counts,
        typed_array(next_costs, "next", np.float64),
        words,
        typed_array(costs, "costs", np.float64),
    )


def _edge_rows(edges: list[Any], longest_fragment: int) -> Ints:
    if list not in set(map(type, edges)):
        return typed_array(edges, "edges", np.int32)[:, None]
    fragments = [edge if type(edge) is list else [edge] for edge in edges]
    lengths = np.array([len(fragment) for fragment in fragments])
    rows = np.full((len(edges), _checked_width(int(lengths.max()), longest_fragment)), -1, np.int32)
    words = typed_array(list(chain.from_iterable(fragments)), "edges", np.int32)
    # A negative id must not pass for padding.
    rows[np.arange(rows.shape[1]) < lengths[:, None]] = np.where(words < 0, -2, words)
    return rows


def _checked_width(width: int, longest_fragment: int) -> int:
    if not 1 <= width <= longest_fragment:
        raise ReplyError("a fragment is empty, or longer than the `longest_fragment` of /info")
    return width
