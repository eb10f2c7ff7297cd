"""Rows in any order to whole lists, in bounded memory: sorted runs in a temporary file, then a merge."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.text.unpacking import Unpacking

ROW = np.dtype([("slot", np.int32), ("word", np.int32), ("bet", np.float64), ("line", np.int64)])
Rows = NDArray[Any]

RUN_ROWS = 2_000_000
GROUP_ROWS = 500_000
_MOST_WAITING_PARTS = 1000


class Regrouper:
    """Sorts rows by slot, an item's number. Those of one slot keep their order."""

    def __init__(self, slot_count: int, unpacking: Unpacking) -> None:
        self.counts = np.zeros(slot_count, np.int64)
        self._unpacking = unpacking
        self._path = unpacking.new_file()
        self._waiting: list[Rows] = []
        self._run_sizes: list[int] = []

    def add(self, rows: Rows) -> None:
        """Take rows, and write a sorted run once enough are waiting."""
        self.counts += np.bincount(rows["slot"], minlength=len(self.counts))
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= RUN_ROWS or len(self._waiting) >= _MOST_WAITING_PARTS:
            self._write_run()

    def groups(self) -> Iterator[list[Rows]]:
        """Yield the rows of a few slots at a time, in parts that `sorted_by_slot` joins."""
        self._write_run()
        self._unpacking.require_whole()
        totals = offsets_of(self.counts)
        first_slots = np.searchsorted(totals, np.arange(0, totals[-1], GROUP_ROWS))
        slot_edges = np.unique(np.append(first_slots, len(self.counts)))
        run_edges = offsets_of(np.array(self._run_sizes, np.int64)).tolist()
        # For each run, the rows of the file at which its groups start and end.
        cuts = [
            start + np.searchsorted(self._read(start, end)["slot"], slot_edges) for start, end in pairwise(run_edges)
        ]
        for group in range(len(slot_edges) - 1):
            spans = [(cut[group], cut[group + 1]) for cut in cuts]
            parts = [self._read(start, end) for start, end in spans if start < end]
            if parts:
                yield parts

    def _write_run(self) -> None:
        if sum(map(len, self._waiting)):
            run = sorted_by_slot(self._waiting)
            self._unpacking.append(self._path, run.view(np.uint8).data)
            self._run_sizes.append(len(run))
        self._waiting = []

    def _read(self, start: int, end: int) -> Rows:
        with self._path.open("rb") as file:
            file.seek(start * ROW.itemsize)
            return np.frombuffer(file.read((end - start) * ROW.itemsize), ROW)


def sorted_by_slot(parts: list[Rows]) -> Rows:
    """Join the parts in order of slot. The rows of one slot keep their order."""
    # NumPy copies bytes much faster than records.
    rows = np.concatenate([part.view(np.uint8) for part in parts]).view(ROW)
    return _counting_sort(rows, offsets_of(np.bincount(rows["slot"])))


@kernel
def _counting_sort(rows: Rows, places: Ints) -> Rows:
    ordered = np.empty_like(rows)
    for row in rows:
        ordered[places[row.slot]] = row
        places[row.slot] += 1
    return ordered
