"""Lists in bulk: what every reader, model and live entry yields, and what the scorer takes."""

from dataclasses import dataclass

from wordbet.base.arrays import Floats, Ints


@dataclass(frozen=True)
class ListBlock:
    """List i, for item `ids[i]`, is `words[offsets[i]:offsets[i + 1]]` with the same slice of `bets`."""

    ids: Ints  # int64
    offsets: Ints  # int64, from 0
    words: Ints  # int32 vocabulary ids
    bets: Floats | None  # None if rank-only

    def __len__(self) -> int:
        return len(self.ids)
