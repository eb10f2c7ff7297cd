"""Rows of one word each, from any format and any number of files, as whole lists.

They may come in any order. Memory is bounded: sorted runs go to a temporary file, and are then merged.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.base.progress import report
from wordbet.formats.checks import ItemIndex
from wordbet.formats.faults import Faults
from wordbet.formats.parsed_lists import ListCollector, ParsedLists, ParseTask
from wordbet.text.errors import UnreadableFile
from wordbet.text.temporary_files import Unpacking

ROW = np.dtype([("slot", np.int32), ("word", np.int32), ("bet", np.float64), ("line", np.int64)])
Rows = NDArray[Any]

RUN_ROWS = 2_000_000
GROUP_ROWS = 500_000
_MOST_WAITING_PARTS = 1000

_GROUPING = "Grouping the rows"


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
        """Yield the rows of a few slots at a time, in parts that `_sorted_by_slot` joins."""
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
            run = _sorted_by_slot(self._waiting)
            self._unpacking.append(self._path, run.view(np.uint8).data)
            self._run_sizes.append(len(run))
        self._waiting = []

    def _read(self, start: int, end: int) -> Rows:
        with self._path.open("rb") as file:
            file.seek(start * ROW.itemsize)
            return np.frombuffer(file.read((end - start) * ROW.itemsize), ROW)


def _sorted_by_slot(parts: list[Rows]) -> Rows:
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


@dataclass(frozen=True)
class WordRows:
    """A row that has a fault stays, without its word, so that its item does not go missing."""

    ids: Ints
    lines: Ints
    words: Ints
    values: Floats  # bets, or else ranks
    has_bets: bool
    has_ranks: bool = False
    faults: Faults = field(default_factory=Faults)


class Gatherer:
    def __init__(self, items: ItemIndex, most_words: int, unpacking: Unpacking) -> None:
        self._items = items
        self._most_words = most_words
        self._unpacking = unpacking
        self._regrouper: Regrouper | None = None
        self._strangers: set[int] = set()
        self._has_bets = False
        self._has_ranks = False

    def add(self, found: WordRows, first_line: int) -> Iterator[ParseTask]:
        """Keep the rows, with their lines counted from `first_line`. Yield a task that passes on any faults."""
        slots, is_item = self._items.find(found.ids)
        rows = np.empty(int(is_item.sum()), ROW)
        columns = {"slot": slots, "word": found.words, "bet": found.values, "line": found.lines + first_line}
        for name, column in columns.items():
            rows[name] = column if len(rows) == len(column) else column[is_item]
        self._regrouper = self._regrouper or Regrouper(len(self._items), self._unpacking)
        self._regrouper.add(rows)
        self._has_bets |= found.has_bets
        self._has_ranks |= found.has_ranks
        ids, places = np.unique(found.ids[~is_item], return_index=True)
        first_lines = zip(ids.tolist(), found.lines[~is_item][places].tolist(), strict=True)
        strangers = {item: line for item, line in first_lines if item not in self._strangers}
        self._strangers.update(strangers)
        if found.faults or strangers:
            yield partial(_only_faults, found.faults, strangers)
        if self._regrouper.counts.max() > self._most_words:
            item = self._items.ids[self._regrouper.counts.argmax()]
            raise UnreadableFile(f"item {item} exceeds the limit of {self._most_words:,} rows")

    def tasks(self) -> Iterator[ParseTask]:
        """Yield tasks for whole lists, once every row is in."""
        if self._regrouper is None:
            return
        if self._has_bets and self._has_ranks:
            raise UnreadableFile("some of its rows have bets, and others only ranks")
        done = 0
        total = int(self._regrouper.counts.sum())
        for parts in self._regrouper.groups():
            report(_GROUPING, done, total)
            done += sum(map(len, parts))
            yield partial(self._lists, parts)
        report(_GROUPING, 1, 1)

    def _lists(self, parts: list[Rows]) -> ParsedLists:
        rows = _sorted_by_slot(parts)
        if self._has_ranks:
            rows = rows[np.lexsort((rows["bet"], rows["slot"]))]
        # Each item's rows now stand together; these are the first of each.
        firsts = np.flatnonzero(np.diff(rows["slot"], prepend=-1))
        is_word = rows["word"] >= 0
        list_lengths = np.add.reduceat(is_word, firsts, dtype=np.int64)
        return ParsedLists(
            ids=self._items.ids[rows["slot"][firsts]],
            lines=rows["line"][firsts],
            offsets=offsets_of(list_lengths),
            words=rows["word"][is_word],
            bets=rows["bet"][is_word] if self._has_bets else None,
            has_bets=np.full(len(firsts), self._has_bets),
            word_lines=rows["line"][is_word],
        )


def _only_faults(faults: Faults, strangers: dict[int, int]) -> ParsedLists:
    """Pass on faults, and ids that are no item's, which `Coverage` will report."""
    lists = ListCollector()
    for item, line in strangers.items():
        lists.add_unreadable(line, item)
    return replace(lists.finish(), faults=faults)
