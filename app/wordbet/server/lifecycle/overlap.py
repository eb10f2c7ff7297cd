"""How much of a test can be found in another text.

Only letters and digits are compared, so case, accents, punctuation, and where words and sentences end play no part.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wordbet.base.arrays import Bools, Ints
from wordbet.text.corpus import Corpus
from wordbet.text.documents import Document

_NOT_LETTERS = re.compile(r"[\W_]+")
# Shorter runs of words recur by chance. Where most of a test is shorter, the bar comes down as far as the second.
_TELLING_WORDS = 8
_LEAST_TELLING_WORDS = 4
_BLOCK = 2**21
_SIEVE_BITS = 23


def letters_of(text: str) -> bytes:
    """Return one byte for each letter or digit: the lowest of its code point, which tells an alphabet's apart."""
    folded = unicodedata.normalize("NFKD", text).casefold()
    letters = _NOT_LETTERS.sub("", folded.replace(" ", ""))
    return letters.encode("utf-32-le")[::4]


def letters_of_corpus(corpus: Corpus) -> bytes:
    spellings = np.array(corpus.spellings, object)
    blocks = (corpus.tokens[start : start + _BLOCK] for start in range(0, len(corpus.tokens), _BLOCK))
    return b"".join(letters_of("".join(spellings[block])) for block in blocks)


def letters_of_documents(documents: Sequence[Document]) -> bytes:
    return b"".join(letters_of(document.text.decode()) for document in documents)


@dataclass(frozen=True)
class Probes:
    """Runs of `length` letters, which is about so many `words`, from a test's longer sentences, as hashes."""

    words: int
    length: int
    distinct_hashes: NDArray[np.uint64]
    # For each probe: its place among `distinct_hashes`, and the number of its sentence.
    places: Ints
    sentences: Ints

    def found_in(self, letters: bytes) -> Bools:
        """Mark the probes that stand anywhere in a text."""
        is_found = np.zeros(len(self.distinct_hashes), bool)
        # Few of the text's runs have the first bits of a probe's hash, and only those are looked up.
        sieve = np.zeros(2**_SIEVE_BITS, bool)
        sieve[_first_bits(self.distinct_hashes)] = True
        text = np.frombuffer(letters, np.uint8)
        for start in range(0, len(text) - self.length + 1, _BLOCK):
            hashes = _hashes(sliding_window_view(text[start : start + _BLOCK + self.length - 1], self.length))
            is_found |= np.isin(self.distinct_hashes, hashes[sieve[_first_bits(hashes)]])
        return is_found[self.places]

    def share(self, found: Bools) -> float:
        """Return the share of the sentences of which most probes were found. One stock phrase is not enough."""
        if not len(found):
            return 0
        is_mostly_found = 2 * np.bincount(self.sentences, found) > np.bincount(self.sentences)
        may_be_chance = is_mostly_found.sum() * self.words < _TELLING_WORDS
        return 0 if may_be_chance else float(is_mostly_found.mean())


def probes_of(sentences: Sequence[Sequence[str]], *, only_ends: bool) -> Probes:
    """Cover each longer sentence with probes. `only_ends` is for items, whose answer is their last word."""
    spelled = [letters_of("".join(tokens)) for tokens in sentences]
    word_counts = _word_counts(sentences)
    words = int(np.clip(np.median(word_counts), _LEAST_TELLING_WORDS, _TELLING_WORDS))
    letters_per_word = sum(map(len, spelled)) / max(sum(word_counts), 1)
    length = max(int(words * letters_per_word), words)
    longer = [letters for letters in spelled if len(letters) >= length]
    runs = []
    numbers = []
    for number, letters in enumerate(longer):
        last = len(letters) - length
        starts = [last] if only_ends else [*range(0, last, length), last]
        runs += [letters[start : start + length] for start in starts]
        numbers += [number] * len(starts)
    hashes = _hashes(np.frombuffer(b"".join(runs), np.uint8).reshape(-1, length))
    distinct_hashes, places = np.unique(hashes, return_inverse=True)
    return Probes(words, length, distinct_hashes, places, np.array(numbers, np.int64))


def _word_counts(sentences: Sequence[Sequence[str]]) -> list[int]:
    """Punctuation does not count."""
    marks = {token for token in set().union(*sentences) if not letters_of(token)}
    return [sum(token not in marks for token in tokens) for tokens in sentences]


def _first_bits(hashes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    return hashes >> np.uint64(64 - _SIEVE_BITS)


def _hashes(runs: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Hash each row, as a sum with random weights that wraps around."""
    weights = np.random.PCG64(0).random_raw(runs.shape[1])
    # Unlike `@`, it does not first copy all the overlapping rows as 64-bit numbers.
    return np.einsum("ij,j->i", runs, weights)
