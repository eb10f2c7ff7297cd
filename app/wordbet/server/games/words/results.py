"""What is stored of a scored submission: a row per item, and a rank per window."""

import io
import threading
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from cachetools import LRUCache, cached

from wordbet.game.words.rows import ItemRows
from wordbet.game.words.windows.rules import WindowRank
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Results

RESULTS_FORMAT = 1
# It adds a standard error to each estimated rank.
ESTIMATED_RANKS_FORMAT = 2
# After that, it adds the word costs of each sampled rank.
SAMPLED_RANKS_FORMAT = 3
_WIDE_COLUMNS = ("cut_bets", "guesses", "guess_bets")
_BRIEF_ROWS_BYTES = 96 << 20
# What cached rows cost beside their arrays.
_ENTRY_BYTES = 2000

# By window id.
WindowRanks = dict[int, WindowRank]


def stored_rows(files: Files, results: Results, *, brief: bool = False) -> ItemRows:
    """Return the rows of all items, in order of id. `brief` ones lack the wide columns, which no score needs."""
    if brief:
        return _brief_rows(files, results.rows_key)
    return unpack_rows(files.read(results.rows_key))


def stored_ranks(files: Files, results: Results) -> WindowRanks:
    if results.windows_key is None:
        return {}
    return unpack_ranks(files.read(results.windows_key))


def write_results(files: Files, campaign: Campaign, *, rows: ItemRows, ranks: WindowRanks) -> tuple[str, str | None]:
    """Store a run's results under new keys. Return that of the rows, and that of any ranks."""
    rows_key = campaign.new_key("rows.npz")
    files.write(rows_key, pack_rows(rows))
    windows_key = None
    if ranks:
        windows_key = campaign.new_key("ranks.json")
        files.write(windows_key, pack_ranks(ranks))
    return rows_key, windows_key


def pack_rows(rows: ItemRows) -> bytes:
    columns = {column.name: getattr(rows, column.name) for column in fields(rows)}
    buffer = io.BytesIO()
    np.savez(buffer, format=RESULTS_FORMAT, **columns)
    return buffer.getvalue()


def unpack_rows(content: bytes) -> ItemRows:
    return _read_rows(io.BytesIO(content), brief=False)


def _bytes_of(rows: ItemRows) -> int:
    return sum(column.nbytes for column in vars(rows).values()) + _ENTRY_BYTES


@cached(LRUCache(_BRIEF_ROWS_BYTES, getsizeof=_bytes_of), lock=threading.Lock())
def _brief_rows(files: Files, key: str) -> ItemRows:
    """An exclusion needs those of every system again, for the scores and then for the paired tests."""
    with files.local(key) as path:
        return _read_rows(path, brief=True)


def _read_rows(file: Path | io.BytesIO, *, brief: bool) -> ItemRows:
    left_out = _WIDE_COLUMNS if brief else ()
    with np.load(file, allow_pickle=False) as arrays:
        names = [column.name for column in fields(ItemRows) if column.name in arrays]
        columns = {name: arrays[name] for name in names if name not in left_out}
    for name in left_out:
        columns[name] = np.empty((len(columns["ids"]), 0))
    # 0.1.0 did not store it.
    columns.setdefault("lists_zero", np.zeros(len(columns["ids"]), bool))
    return ItemRows(**columns)


def pack_ranks(ranks: WindowRanks) -> bytes:
    rows = []
    for window, found in sorted(ranks.items()):
        row: list[Any] = [window, float(found.rank), bool(found.censored)]
        if found.standard_error is not None:
            row.append(found.standard_error)
            if found.word_costs:
                row.append(found.word_costs)
        rows.append(row)
    return orjson.dumps({"format": _format_of(ranks), "ranks": rows})


def _format_of(ranks: WindowRanks) -> int:
    """Return the oldest format that holds them."""
    if any(found.word_costs for found in ranks.values()):
        return SAMPLED_RANKS_FORMAT
    if any(found.estimated for found in ranks.values()):
        return ESTIMATED_RANKS_FORMAT
    return RESULTS_FORMAT


def unpack_ranks(content: bytes) -> WindowRanks:
    return {window: _rank_of(*values) for window, *values in orjson.loads(content)["ranks"]}


def _rank_of(
    rank: float, censored: bool, standard_error: float | None = None, word_costs: Sequence[float] = ()
) -> WindowRank:
    return WindowRank(rank, censored, standard_error, tuple(word_costs))
