"""What is stored of a scored submission: a row per item, and a rank per window."""

import io
from collections.abc import Mapping
from dataclasses import fields

import numpy as np
import orjson

from wordbet.game.rows import ItemRows
from wordbet.server.storage import Files
from wordbet.server.submissions.tables import Submission

RESULTS_FORMAT = 1

# Window id -> its rank, and whether that is censored
WindowRanks = dict[int, tuple[float, bool]]


def pack_rows(rows: ItemRows) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, format=RESULTS_FORMAT, **{column.name: getattr(rows, column.name) for column in fields(rows)})
    return buffer.getvalue()


def unpack_rows(content: bytes) -> ItemRows:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return ItemRows(*(arrays[column.name] for column in fields(ItemRows)))


def pack_ranks(ranks: Mapping[int, tuple[float, bool]]) -> bytes:
    rows = [[window, float(rank), bool(censored)] for window, (rank, censored) in sorted(ranks.items())]
    return orjson.dumps({"format": RESULTS_FORMAT, "ranks": rows})


def unpack_ranks(content: bytes) -> WindowRanks:
    return {window: (rank, censored) for window, rank, censored in orjson.loads(content)["ranks"]}


def stored_rows(files: Files, submission: Submission) -> ItemRows:
    """Return the rows of all items, in order of id."""
    assert submission.rows_key is not None
    return unpack_rows(files.read(submission.rows_key))


def stored_ranks(files: Files, submission: Submission) -> WindowRanks:
    return unpack_ranks(files.read(submission.windows_key)) if submission.windows_key else {}
