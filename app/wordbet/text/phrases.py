"""How often phrases of any length occur, from a suffix array."""

from dataclasses import dataclass

import numpy as np
from pydivsufsort import divsufsort, kasai

from wordbet.base.arrays import Ints
from wordbet.base.compiled import kernel


@dataclass(frozen=True)
class Phrases:
    """Distinct phrases, in the order of their symbols. Phrase i stands at `starts[i]`, among other places."""

    starts: Ints
    lengths: Ints
    counts: Ints


class SuffixArray:
    """The places of a text, sorted by what follows them. No phrase runs over the end of a sentence."""

    def __init__(self, symbols: Ints, offsets: Ints) -> None:
        """Sentence i is `symbols[offsets[i]:offsets[i + 1]]`."""
        # A zero after each sentence keeps equal phrases side by side, whatever the next sentence is.
        narrow = (symbols + 1).astype(np.min_scalar_type(int(symbols.max(initial=0)) + 1))
        separated = np.insert(narrow, offsets[1:], 0)
        sentences = len(offsets) - 1
        suffixes = common = np.empty(0, np.int32)
        if sentences:
            suffixes = divsufsort(separated)
            common = kasai(separated, suffixes)[sentences - 1 : -1]
        self.places = (np.cumsum(separated > 0, dtype=np.int32) - 1)[suffixes[sentences:]]
        ends = np.repeat(offsets[1:].astype(np.int32), np.diff(offsets))
        self.room = ends[self.places] - self.places  # symbols left in the sentence
        self.common = np.minimum(common, self.room)  # symbols shared with the suffix before

    def frequencies(self, length: int) -> Ints:
        """Return the count of each distinct n-gram of one length."""
        firsts = np.flatnonzero(self.common < length)
        return np.diff(firsts, append=len(self.places))[self.room[firsts] >= length]

    def reduced_phrases(self, least: int = 2, longest: int | None = None) -> Phrases:
        """Return O'Boyle and Ha's FIN = PHR + LOS - SUB, for phrases that occur `least` times or more.

        PHR has the longest such phrase at each place, and SUB the same without its first word. That either cancels the
        next place's phrase, or can be extended and is put back by LOS. So a place counts unless the phrase before it
        covers its own.
        """
        lengths = self._repeated_lengths(least)
        if longest is not None:
            lengths = np.minimum(lengths, longest)
        by_place = np.zeros(len(lengths) + 1, lengths.dtype)
        by_place[self.places] = lengths
        lengths[by_place[self.places - 1] > lengths] = 0
        firsts, counts = _merge_equal(lengths, self.common)
        return Phrases(self.places[firsts], lengths[firsts], counts)

    def _repeated_lengths(self, least: int) -> Ints:
        """Return, for each suffix, the most symbols that a run of `least` neighbours around it shares."""
        runs = max(len(self.places) - least + 1, 0)
        shared = self.room[:runs].copy()
        lengths = np.zeros_like(self.room)
        for shift in range(1, least):
            np.minimum(shared, self.common[shift : shift + runs], out=shared)
        for shift in range(least):
            np.maximum(lengths[shift : shift + runs], shared, out=lengths[shift : shift + runs])
        return lengths


@kernel
def _merge_equal(lengths: Ints, common: Ints) -> tuple[Ints, Ints]:
    """Return the first suffix and the count of each distinct phrase; a length of 0 is no phrase."""
    counts = np.zeros(len(lengths), np.int32)
    unfinished = [0][:0]  # phrases that begin the current suffix, shortest first
    for suffix in range(len(lengths)):
        while unfinished and lengths[unfinished[-1]] > common[suffix]:
            unfinished.pop()
        if lengths[suffix]:
            if not unfinished or lengths[unfinished[-1]] < lengths[suffix]:
                unfinished.append(suffix)
            counts[unfinished[-1]] += 1
    firsts = np.flatnonzero(counts)
    return firsts, counts[firsts]
