"""The checks that span a submission: one list for every item, and bets throughout or not at all."""

import numpy as np

from wordbet.base.arrays import Bools, Ints
from wordbet.formats.faults import SHOWN, Fault, Faults, Places
from wordbet.formats.parsed import ParsedLists


class ItemIndex:
    """Items numbered from 0 in order of id."""

    def __init__(self, ids: Ints) -> None:
        self.ids = np.unique(np.asarray(ids, np.int64))

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, ids: Ints) -> tuple[Ints, Bools]:
        """Return each id's number, and whether it is an item at all; if not, its number is another item's."""
        slots = np.minimum(np.searchsorted(self.ids, ids), len(self.ids) - 1)
        return slots, self.ids[slots] == ids


class Coverage:
    """Keeps track of which items have a list. It takes the lists in the file's order."""

    def __init__(self, items: ItemIndex, places: Places) -> None:
        self._items = items
        self._place = places.describe
        self._lines = np.zeros(len(items), np.int64)  # where each item's list stands; 0 until it is seen
        self._first: tuple[bool, int] | None = None  # whether the first list has bets, and its line

    def add(self, lists: ParsedLists) -> None:
        """Note the lists' items, and add what is wrong to `lists.faults`."""
        self._check_items(lists)
        self._check_bets_throughout(lists)

    def missing(self) -> Faults:
        """Return a fault for each item that has had no list."""
        ids = self._items.ids[self._lines == 0]
        shown = [Fault("its list is missing", item=item) for item in ids[:SHOWN].tolist()]
        return Faults(shown, len(ids))

    def is_first(self, count: int) -> bool:
        """Tell whether just the first `count` items have had a list, and others have not."""
        return 0 < count < len(self._lines) and bool(self._lines[:count].all()) and not self._lines[count:].any()

    def _check_items(self, lists: ParsedLists) -> None:
        slots, is_item = self._items.find(lists.ids)
        rows = zip(lists.ids.tolist(), lists.lines.tolist(), slots.tolist(), is_item.tolist(), strict=True)
        for item, line, slot, is_known in rows:
            if not is_known:
                ids = self._items.ids
                lists.faults.add(f"no item has this id; the ids run from {ids[0]} to {ids[-1]}", line, item)
            elif self._lines[slot]:
                first_place = self._place(self._lines[slot])
                lists.faults.add(f"the item is repeated; its first list is on {first_place}", line, item)
            else:
                self._lines[slot] = line

    def _check_bets_throughout(self, lists: ParsedLists) -> None:
        readable = np.arange(len(lists.ids)) if lists.unreadable is None else np.flatnonzero(~lists.unreadable)
        if not len(readable):
            return
        if self._first is None:
            self._first = (bool(lists.has_bets[readable[0]]), int(lists.lines[readable[0]]))
        first_has_bets, first_line = self._first
        cause = (
            f"the list has {'no bets' if first_has_bets else 'bets'}, unlike that on {self._place(first_line)}; "
            "a submission is rank-only throughout or not at all"
        )
        differs = lists.has_bets[readable] != first_has_bets
        for row in readable[differs]:
            lists.faults.add(cause, int(lists.lines[row]), int(lists.ids[row]))
