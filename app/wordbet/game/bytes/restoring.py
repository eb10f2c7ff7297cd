"""What a tokenizer pays where its tokens do not spell the text."""

import numpy as np

from wordbet.base.arrays import Floats, Ints

BITS_PER_STRETCH = 32
BITS_PER_BYTE = 8
# How far to look for the place where both agree again, and how many bytes must agree there.
# A run of under 4 bytes is cheaper to restore than to end a stretch for. Further off, chance matches grow likelier.
_SEARCHES = ((16, 4), (256, 8), (4096, 16))


class Stretches:
    """The places where the joined bytes of some tokens differ from the text, in order."""

    def __init__(self, text: bytes, joined: bytes) -> None:
        found = np.array(_differing(text, joined), np.int64).reshape(-1, 4)
        self.starts, self.ends, self._joined_starts, self._joined_ends = found.T

    @property
    def sizes(self) -> Ints:
        """The true bytes in each. There are none where the tokens only add something."""
        return self.ends - self.starts

    def in_text(self, joined_offsets: Ints) -> Ints:
        """Return the offsets in the text that stand for these in the joined bytes."""
        if not len(self.starts):
            return joined_offsets
        latest = np.searchsorted(self._joined_starts, joined_offsets) - 1
        inside = np.minimum(self.starts[latest] + joined_offsets - self._joined_starts[latest], self.ends[latest])
        beyond = joined_offsets - self._joined_ends[latest]
        shifted = np.where(beyond < 0, inside, self.ends[latest] + beyond)
        return np.where(latest < 0, joined_offsets, shifted)


def restoring_bits(sizes: Ints) -> Floats:
    """Return the cost of each stretch of so many true bytes."""
    return BITS_PER_STRETCH + BITS_PER_BYTE * sizes.astype(np.float64)


def _differing(text: bytes, joined: bytes) -> list[tuple[int, int, int, int]]:
    """Return the start and the end of each stretch in the text, and then in the joined bytes."""
    if text == joined:
        return []
    stretches: list[tuple[int, int, int, int]] = []
    here = 0
    there = 0
    while True:
        same = _common_length(text, here, joined, there)
        here += same
        there += same
        if here == len(text) and there == len(joined):
            return stretches
        end, joined_end = _next_agreement(text, here, joined, there)
        stretches.append((here, end, there, joined_end))
        here = end
        there = joined_end


def _common_length(text: bytes, here: int, joined: bytes, there: int) -> int:
    """Compare in steps that double while they agree, and halve once they do not."""
    most = min(len(text) - here, len(joined) - there)
    length = 0
    step = 8
    while step and length < most:
        end = min(length + step, most)
        if text[here + length : here + end] == joined[there + length : there + end]:
            length = end
            step *= 2
        else:
            step = (end - length) // 2
    return length


def _next_agreement(text: bytes, here: int, joined: bytes, there: int) -> tuple[int, int]:
    """Each search moves on by as much as it tried, so the time is linear in the two lengths."""
    while here < len(text) and there < len(joined):
        for reach, agreeing in _SEARCHES:
            if found := _nearest_match(text, here, joined, there, reach, agreeing):
                return found
        furthest, _ = _SEARCHES[-1]
        here += furthest
        there += furthest
    return len(text), len(joined)


def _nearest_match(
    text: bytes, here: int, joined: bytes, there: int, reach: int, agreeing: int
) -> tuple[int, int] | None:
    nearest = None
    least_skipped = 2 * reach
    for start in range(here, min(here + reach, len(text))):
        if start - here >= least_skipped:
            break
        wanted = text[start : start + agreeing]
        # Near the end fewer bytes are left, and they must end both.
        earliest = there if len(wanted) == agreeing else max(there, len(joined) - len(wanted))
        joined_start = joined.find(wanted, earliest, there + reach + agreeing)
        skipped = start - here + joined_start - there
        if joined_start >= 0 and skipped < least_skipped:
            nearest = start, joined_start
            least_skipped = skipped
    return nearest
