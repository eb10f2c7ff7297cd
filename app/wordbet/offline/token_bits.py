"""What one system spent on each token of a text. It lies on disk, so a text of any size needs little memory."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.disk_arrays import DiskArray, chunks
from wordbet.base.progress import report
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.records import Spent
from wordbet.game.bytes.restoring import restoring_bits
from wordbet.game.bytes.summary import ScoredText, Tally
from wordbet.lm.tokens.model import Passages


class Values(Protocol):
    """One for each token."""

    def read(self, first: int, end: int, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Splitting:
    """Where one alphabet's tokens lie in the text. Starts count bytes through all passages, end to end."""

    text: ScoredText
    starts: DiskArray
    # Passage i has the tokens from `offsets[i]` to `offsets[i + 1]`.
    offsets: Ints
    restored_starts: Ints
    restored_sizes: Ints
    restored_bits: Floats


def split_text(text: ScoredText, alphabet: Alphabet) -> tuple[Splitting, Passages]:
    """Return where the tokens lie, and the tokens themselves, which are needed only while a model reads."""
    size = int(text.offsets[-1])
    token_type = np.min_scalar_type(alphabet.size - 1)
    tokens = bytearray()
    starts = DiskArray(np.min_scalar_type(size))
    restored = array("q")
    counts = np.zeros(len(text.passages), np.int64)
    for number, passage in enumerate(text.passages):
        offset = text.offsets[number]
        for piece in alphabet.split(passage.text):
            report("Splitting the text", offset + piece.starts.min(initial=len(passage.text) - 1), size)
            starts.write(len(tokens) // token_type.itemsize, offset + piece.starts)
            tokens += piece.tokens.astype(token_type).tobytes()
            counts[number] += len(piece.tokens)
            if len(piece.restored_starts):
                restored.frombytes(np.column_stack([offset + piece.restored_starts, piece.restored_sizes]).tobytes())
    report("Splitting the text", size, size)
    restored_starts, restored_sizes = np.frombuffer(restored, np.int64).reshape(-1, 2).T
    splitting = Splitting(
        text, starts, offsets_of(counts), restored_starts, restored_sizes, restoring_bits(restored_sizes)
    )
    return splitting, Passages(np.frombuffer(tokens, token_type), splitting.offsets, int(text.sizes.max()))


class Tokens(NamedTuple):
    """Some adjoining tokens of one passage, with offsets in that passage. Their bits include restoring."""

    starts: Ints
    ends: Ints
    bits: Floats


class TokenBits:
    def __init__(self, splitting: Splitting, kept: Values) -> None:
        self._text = splitting.text
        self._splitting = splitting
        self._kept = kept
        restored = self._sums(self._text.offsets, splitting.restored_starts, splitting.restored_sizes)
        block_bits, _ = self.between(self._text.block_cuts)
        self.tally = Tally(block_bits, np.diff(splitting.offsets), restored.astype(np.int64))

    @classmethod
    def of_passages(cls, text: ScoredText, passages: Sequence[Spent]) -> Self:
        """From what a campaign's referee has kept, which is small enough for memory."""
        placed = list(zip(text.offsets.tolist(), passages, strict=False))
        splitting = Splitting(
            text,
            starts=DiskArray.in_memory(np.concatenate([offset + each.starts for offset, each in placed])),
            offsets=offsets_of(np.array([len(each.bits) for each in passages])),
            restored_starts=np.concatenate([offset + each.restored_starts for offset, each in placed]),
            restored_sizes=np.concatenate([each.restored_sizes for each in passages]),
            restored_bits=np.concatenate([each.restored_bits for each in passages]),
        )
        return cls(splitting, DiskArray.in_memory(np.concatenate([each.bits for each in passages])))

    def between(self, cuts: Ints) -> tuple[Floats, Floats]:
        """Return the bits and the bytes of the tokens that start between each cut and the next. Cuts cover the text."""
        splitting = self._splitting
        bits = self._sums(cuts, splitting.restored_starts, splitting.restored_bits)
        sizes = np.zeros(len(bits))
        for first, end in chunks(0, splitting.offsets[-1]):
            starts, ends = self._bounds(first, end, self._text.offsets[-1])
            cells = np.searchsorted(cuts, starts, side="right") - 1
            touched = slice(cells[0], cells[-1] + 1)
            bits[touched] += np.bincount(cells - cells[0], self._kept.read(first, end))
            sizes[touched] += np.bincount(cells - cells[0], ends - starts)
        return bits, sizes

    def of_passage(self, number: int, start: int = 0, end: int | None = None) -> Iterator[Tokens]:
        """Yield a passage's tokens, or those that touch a stretch of it. One that has none counts as a single token."""
        offset, passage_end = self._text.offsets[number : number + 2]
        lowest, highest = map(int, self._splitting.offsets[number : number + 2])
        if lowest == highest:
            yield self._with_restoring(np.array([offset]), np.array([passage_end]), np.zeros(1), offset)
            return
        all_starts = self._splitting.starts
        begin = max(bisect_right(all_starts, offset + start, lowest, highest) - 1, lowest) if start else lowest
        stop = highest if end is None else max(bisect_left(all_starts, offset + end, lowest, highest), begin + 1)
        for first, last in chunks(begin, stop):
            starts, ends = self._bounds(first, last, passage_end)
            if first == lowest:
                starts[0] = offset
            yield self._with_restoring(starts, ends, self._kept.read(first, last), offset)

    def zero_bets(self) -> tuple[int, int]:
        """Return how many there are, and the offset of the first."""
        count = 0
        offset = 0
        for first, end in chunks(0, self._splitting.offsets[-1]):
            found = first + np.flatnonzero(np.isinf(self._kept.read(first, end)))
            if len(found) and not count:
                offset = int(self._splitting.starts[found[0]])
            count += len(found)
        return count, offset

    def _bounds(self, first: int, end: int, limit: int) -> tuple[Ints, Ints]:
        """A token ends where the next starts, but at the latest at `limit`."""
        starts = self._splitting.starts.read(first, end + 1).astype(np.int64)
        ends = np.minimum(np.append(starts[1:], limit)[: end - first], limit)
        return starts[: end - first], ends

    def _with_restoring(self, starts: Ints, ends: Ints, bits: Floats, offset: int) -> Tokens:
        splitting = self._splitting
        inside = slice(*np.searchsorted(splitting.restored_starts, [starts[0], ends[-1]]))
        costs = splitting.restored_bits[inside]
        restoring = self._sums(np.append(starts, ends[-1]), splitting.restored_starts[inside], costs)
        return Tokens(starts - offset, ends - offset, bits + restoring)

    @staticmethod
    def _sums(cuts: Ints, places: Ints, values: Floats | Ints) -> Floats:
        cells = np.searchsorted(cuts, places, side="right") - 1
        return np.bincount(cells, values, len(cuts) - 1).astype(np.float64)
