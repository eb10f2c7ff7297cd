"""Having a model read a text into a file of bits, from where an earlier run has left that file."""

import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.disk_arrays import DiskArray, chunks
from wordbet.base.files import replacing
from wordbet.base.notices import notify
from wordbet.base.progress import Counting, report
from wordbet.game.bytes.play import Square
from wordbet.lm.tokens.looking_ahead import refuse_looking_ahead, warn_of_dropout
from wordbet.lm.tokens.model import Passages, Reading, TokenModel
from wordbet.lm.tokens.one_pass import read_in_one_pass
from wordbet.lm.tokens.playing import Rereading, read_by_play

_SECONDS_BETWEEN_MARKS = 5
# So much is read again, to notice a model that has changed.
_MOST_REPEATED_TOKENS = 1000
_REPEATED_SHARE = 0.05
_ROUNDING_BITS = 1e-5


class KeptBits:
    """The bits of each token. The file's first number says how many of them a later run may rely on."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._numbers = DiskArray(np.float64, path if path and path.exists() else None)
        self._is_own_file = False
        held = len(self._numbers) - 1
        # A file that was cut short or damaged counts as empty.
        self.done = int(self._numbers[0]) if held > 0 and 0 <= self._numbers[0] <= held else 0
        self._marked_at = time.monotonic()

    def read(self, first: int, end: int) -> Floats:
        return self._numbers.read(1 + first, 1 + end)

    def add(self, reading: Reading) -> None:
        for first, bits in reading.runs:
            self._numbers.write(1 + first, bits)
        self.done = reading.done
        if time.monotonic() - self._marked_at > _SECONDS_BETWEEN_MARKS:
            self.mark()

    def mark(self) -> None:
        if self._is_own_file:
            # The bits first, or a power cut could leave a mark that vouches for nothing.
            self._numbers.sync()
            self._numbers.write(0, np.array([self.done]))
            self._numbers.sync()
        self._marked_at = time.monotonic()

    def take_over(self, done: int) -> None:
        """Go on in a new file, which takes the old one's name and its first `done` bits. Call it before `add`.

        So no run writes to a file that another run, or an earlier result, is reading.
        """
        earlier = self._numbers
        self.done = done
        with replacing(self._path) if self._path else nullcontext() as scratch:
            self._numbers = DiskArray(np.float64, scratch)
            self._is_own_file = scratch is not None
            for first, end in chunks(1, 1 + done):
                self._numbers.write(first, earlier.read(first, end))
            self.mark()


def read_the_rest(model: TokenModel, passages: Passages, kept: KeptBits, *, is_played: bool, label: str) -> None:
    """Fill in all the bits that are not kept yet."""
    read_from: Callable[[int], Iterator[Reading]]
    if is_played or model.network is None:
        stepper = model.stepper()
        read_from = partial(read_by_play, stepper, Square(model.alphabet.size), passages)
        may_go_on = not stepper.may_learn
        if isinstance(stepper, Rereading) and model.network:
            warn_of_dropout(model.network)
    else:
        refuse_looking_ahead(model.network, passages.tokens, model.alphabet.size)
        read_from = partial(read_in_one_pass, model.network, passages)
        may_go_on = True
    total = len(passages.tokens)
    readings = _what_is_left(read_from, kept, total, may_go_on=may_go_on)
    work = Counting(label, "tokens")
    count = kept.done
    try:
        report(work, count, total)
        for reading in readings:
            kept.add(reading)
            count += _size(reading)
            report(work, count, total)
    finally:
        kept.mark()
        report(work, count, count)


def _what_is_left(
    read_from: Callable[[int], Iterator[Reading]], kept: KeptBits, total: int, *, may_go_on: bool
) -> Iterator[Reading]:
    """A model may also depend on a file or a service that has changed, so it reads the beginning again."""
    readings = read_from(0)
    if not kept.done:
        kept.take_over(0)
        return readings
    wanted = min(_MOST_REPEATED_TOKENS, _REPEATED_SHARE * total, kept.done)
    repeated = [next(readings)]
    while sum(map(_size, repeated)) < wanted:
        repeated.append(next(readings))
    if not all(_is_kept(first, bits, kept) for reading in repeated for first, bits in reading.runs):
        notify("Its bets have changed since the earlier run, so it starts again.")
    elif kept.done == total:
        notify("It seems unchanged, so the earlier run's result stands.")
        return iter(())
    elif may_go_on:
        notify(f"Going on after {kept.done:,} of {total:,} tokens, which an earlier run has read.")
        kept.take_over(kept.done)
        return read_from(kept.done)
    kept.take_over(0)
    # The same reading goes on: a model that learns must not be shown the beginning twice.
    return chain(repeated, readings)


def _is_kept(first: int, bits: Floats, kept: KeptBits) -> bool:
    earlier = kept.read(first, max(min(first + len(bits), kept.done), first))
    return np.allclose(bits[: len(earlier)], earlier, rtol=0, atol=_ROUNDING_BITS)


def _size(reading: Reading) -> int:
    return sum(len(bits) for _, bits in reading.runs)
