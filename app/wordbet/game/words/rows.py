"""One row per item: all that scoring keeps of a submission."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints

# The list lengths of the convergence curve, and how many of a list's best words are kept. Stored rows depend on both.
CUTS = np.array([1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000])
GUESSES = 5


@dataclass(frozen=True)
class ItemRows:
    """How a submission did on each item, column by column. What needs bets is NaN if it is rank-only."""

    ids: Ints
    unknown: Bools  # the answer is `<unk>`
    listed: Bools
    ranks: Floats
    lengths: Ints
    bets: Floats
    tail_bets: Floats
    entropies: Floats
    cut_bets: Floats  # one column per CUTS: the bet, had the list stopped there
    guesses: Ints  # GUESSES columns, padded with -1
    guess_bets: Floats
    lists_zero: Bools  # some listed word has a bet of 0

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def rank_only(self) -> bool:
        return bool(np.isnan(self.bets).any())

    def select(self, rows: Ints | Bools) -> "ItemRows":
        columns = {column.name: getattr(self, column.name)[rows] for column in fields(self)}
        return ItemRows(**columns)

    @classmethod
    def join(cls, parts: Sequence["ItemRows"]) -> "ItemRows":
        """Put parts together in order of id, so that no score depends on the order of a file's lines."""
        columns = {}
        for column in fields(cls):
            columns[column.name] = np.concatenate([getattr(part, column.name) for part in parts])
        rows = cls(**columns)
        return rows.select(np.argsort(rows.ids))
