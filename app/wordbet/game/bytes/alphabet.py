"""What a system bets on: bytes, or tokens that each stand for fixed bytes. The referee splits the text itself."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.game.bytes.passages import character_start
from wordbet.game.bytes.restoring import Stretches

# A tokenizer needs about a hundred times the memory of the text that it is given at once.
_PIECE_BYTES = 1 << 18
# Around a cut: the bytes that the tokenizer is shown on each side, and how many places are tried.
_CONTEXT_BYTES = 256
_CUTS_TRIED = 128
# No UTF-8 text has this byte, so a token that stands for it never agrees with one.
_NO_TEXT = b"\xff"


@dataclass(frozen=True)
class Piece:
    """Part of a passage as tokens. Offsets are in the passage."""

    tokens: Ints
    starts: Ints
    # The stretches that the tokens do not spell.
    restored_starts: Ints
    restored_sizes: Ints


class Alphabet:
    """The 256 bytes."""

    size = 256
    # The tokenizer's file, from which a server makes the same alphabet. Bytes need none.
    file: bytes | None = b""

    def split(self, text: bytes) -> Iterator[Piece]:
        """Yield a passage's tokens, in order."""
        values = np.frombuffer(text, np.uint8)
        nothing = np.empty(0, np.int64)
        for start in range(0, len(text), _PIECE_BYTES):
            tokens = values[start : start + _PIECE_BYTES].astype(np.int64)
            yield Piece(tokens, start + np.arange(len(tokens)), nothing, nothing)


class TokenAlphabet(Alphabet):
    """`spellings` has the bytes of each token. Any will do, since whatever they get wrong is paid for."""

    def __init__(
        self, spellings: Sequence[bytes], encode: Callable[[str], list[int]], file: bytes | None = None
    ) -> None:
        self.file = file
        self.size = len(spellings)
        self._spellings = [spelling or _NO_TEXT for spelling in spellings]
        self._sizes = np.array([len(spelling) for spelling in self._spellings])
        self._unchecked_encode = encode
        try:
            self._adds_space = self._join(self._encode(b"a")).startswith(b" ")
        except WordbetError:
            self._adds_space = False

    def split(self, text: bytes) -> Iterator[Piece]:
        start = 0
        lead = b""
        while start < len(text):
            end, next_lead = self._cut(text, start + _PIECE_BYTES)
            # After its lead, a piece is split as it would be within the whole passage.
            tokens = self._encode(lead + text[start:end])[len(self._encode(lead)) :]
            yield self._piece(tokens, text[start:end], start)
            start = end
            lead = next_lead

    def _piece(self, tokens: list[int], text: bytes, start: int) -> Piece:
        joined = self._join(tokens)
        ids = np.array(tokens, np.int64)
        joined_starts = offsets_of(self._sizes[ids])[:-1]
        if start == 0 and self._adds_space and _leading_spaces(joined) > _leading_spaces(text):
            joined = joined[1:]
            joined_starts = np.maximum(joined_starts - 1, 0)
        stretches = Stretches(text, joined)
        # What the tokens add after the end still belongs to this piece.
        last = len(text) - 1
        starts = np.minimum(stretches.in_text(joined_starts), last)
        return Piece(ids, start + starts, start + np.minimum(stretches.starts, last), stretches.sizes)

    def _cut(self, text: bytes, wanted: int) -> tuple[int, bytes]:
        """Return a place near `wanted` where one token ends and the next begins, and some text before it."""
        if wanted + 2 * _CONTEXT_BYTES >= len(text):
            return len(text), b""
        first = character_start(text, wanted - _CONTEXT_BYTES)
        last = character_start(text, wanted + _CUTS_TRIED + _CONTEXT_BYTES)
        across = self._encode(text[first:last])
        for place in range(wanted, wanted + _CUTS_TRIED):
            cut = character_start(text, place)
            before = self._encode(text[first:cut])
            if across[: len(before)] == before:
                return cut, text[first:cut]
        return character_start(text, wanted), b""

    def _join(self, tokens: list[int]) -> bytes:
        return b"".join(map(self._spellings.__getitem__, tokens))

    def _encode(self, text: bytes) -> list[int]:
        if not text:
            return []
        try:
            tokens = self._unchecked_encode(text.decode())
        except Exception as error:  # The tokenizers library raises nothing more exact.
            raise WordbetError(
                f"The tokenizer fails on the text: {error}. Give it an unknown token, or tokens for all bytes."
            ) from None
        if max(tokens, default=0) >= self.size:
            raise WordbetError(
                f"The tokenizer gives the token {max(tokens):,}, but the model has only {self.size:,}. "
                "Use the tokenizer that the model was trained with."
            )
        return tokens


def _leading_spaces(text: bytes) -> int:
    """Some tokenizers add no space to a text that has one."""
    return len(text) - len(text.lstrip(b" "))
