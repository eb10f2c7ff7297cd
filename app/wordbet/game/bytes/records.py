"""What the referee keeps of a campaign's passage: its tokens before play, and what a system has spent on it."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeVar

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.restoring import BITS_PER_BYTE, restoring_bits

RECORDS_FORMAT = 1
_NONE = np.empty(0, np.int64)


@dataclass(frozen=True)
class Spent:
    """The bits of each token, and of each stretch that was paid for at a fixed price. Offsets are in the passage."""

    starts: Ints
    bits: Floats
    restored_starts: Ints
    restored_sizes: Ints
    restored_bits: Floats


@dataclass(frozen=True)
class Tokenised:
    tokens: Ints
    starts: Ints
    restored_starts: Ints
    restored_sizes: Ints
    restored_bits: Floats

    @classmethod
    def of(cls, text: bytes, alphabet: Alphabet) -> Self:
        pieces = list(alphabet.split(text))
        restored_sizes = np.concatenate([piece.restored_sizes for piece in pieces])
        return cls(
            tokens=np.concatenate([piece.tokens for piece in pieces]),
            starts=np.concatenate([piece.starts for piece in pieces]),
            restored_starts=np.concatenate([piece.restored_starts for piece in pieces]),
            restored_sizes=restored_sizes,
            restored_bits=restoring_bits(restored_sizes),
        )

    @classmethod
    def failed(cls, size: int) -> Self:
        """A passage on which the tokenizer has failed. It has no tokens, and costs 8 bits a byte."""
        return cls(_NONE, _NONE, *_unplayed(0, size))

    def finished(self, bits: Floats) -> Spent:
        return Spent(self.starts, bits, self.restored_starts, self.restored_sizes, self.restored_bits)

    def cut_off(self, bits: Floats, *, played: int, size: int) -> Spent:
        """Keep the bits so far, and charge each byte beyond what the `played` tokens have spelled rightly.

        `bits` has one entry more if the row of the next token was bet on.
        """
        agreeing = self.starts[played] if played else 0
        if len(self.restored_starts):
            agreeing = min(agreeing, self.restored_starts[0])
        return Spent(self.starts[: len(bits)], bits, *_unplayed(int(agreeing), size))


Record = TypeVar("Record", Spent, Tokenised)


def pack(records: Sequence[Record]) -> bytes:
    """Write each field of all the records as one array, beside the length that each record has of it."""
    arrays: dict[str, Any] = {"format": RECORDS_FORMAT}
    for field in fields(records[0]):
        parts = [getattr(record, field.name) for record in records]
        joined = np.concatenate(parts)
        arrays[field.name] = joined if joined.dtype.kind == "f" else joined.astype(np.int32)
        arrays[f"{field.name}_lengths"] = np.array([len(part) for part in parts])
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    return packed.getvalue()


def unpack(kind: type[Record], content: bytes) -> list[Record]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        columns = [
            np.split(arrays[field.name], np.cumsum(arrays[f"{field.name}_lengths"])[:-1]) for field in fields(kind)
        ]
    return [kind(*parts) for parts in zip(*columns, strict=True)]


def _unplayed(start: int, size: int) -> tuple[Ints, Ints, Floats]:
    return np.array([start]), np.array([size - start]), np.array([BITS_PER_BYTE * float(size - start)])
