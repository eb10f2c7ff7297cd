"""The V words that a campaign or a model bets on."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits
from wordbet.text.decoding import read_lines
from wordbet.text.errors import UnreadableFile
from wordbet.text.normalising import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START, UNKNOWN, Normalisation
from wordbet.text.word_lists import listed_words

_MOST_BYTES = 64 << 20
# Beside <unk>. As many as one list may have.
MOST_VOCABULARY_WORDS = DEFAULT_LIMITS.list_words


class Vocabulary:
    """Words with ids 0..V-1, `<unk>` among them. Models use V for `</s>` and V+1 for `<s>`."""

    def __init__(self, words: Iterable[str], normalisation: Normalisation = DEFAULT_NORMALISATION) -> None:
        entries = dict.fromkeys([*map(normalisation.word, words), UNKNOWN])
        self.words = tuple(word for word in entries if word not in ("", SENTENCE_START, SENTENCE_END))
        self.normalisation = normalisation
        self.ids = {word: index for index, word in enumerate(self.words)}
        self.unknown_id = self.ids[UNKNOWN]
        self.end_id = len(self.words)
        self.start_id = len(self.words) + 1

    def __len__(self) -> int:
        return len(self.words)

    def find(self, written: str) -> int | None:
        """Return a word's id, however it is spelled, or None if it is outside."""
        index = self.ids.get(written)
        return self.ids.get(self.normalisation.word(written)) if index is None else index

    def encode(self, words: Iterable[str]) -> Ints:
        """Return ids, with outside words as `<unk>`."""
        found = map(self.find, words)
        return np.array([self.unknown_id if index is None else index for index in found], np.int32)

    def to_text(self) -> str:
        return "".join(f"{word}\n" for word in self.words)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the file that `write` gives: the words in order, each followed by a line feed."""
        return hashlib.sha256(self.to_text().encode()).hexdigest()

    def write(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_bytes(self.to_text().encode())


def most_frequent(
    counts: Mapping[str, int], size: int, normalisation: Normalisation = DEFAULT_NORMALISATION
) -> Vocabulary:
    """Return the `size - 1` most frequent words, ties by code point, and `<unk>`."""
    if size < 2:
        raise WordbetError(f"A vocabulary needs at least 2 entries, one word and <unk>; the size is {size}.")
    words = sorted((word for word in counts if word != UNKNOWN), key=lambda word: (-counts[word], word))
    kept = words[: size - 1]
    if len(kept) > MOST_VOCABULARY_WORDS:
        raise WordbetError(f"A vocabulary may have {MOST_VOCABULARY_WORDS:,} words and <unk>; the size is {size:,}.")
    return Vocabulary(kept, normalisation)


def read_vocabulary(
    path: Path,
    normalisation: Normalisation = DEFAULT_NORMALISATION,
    encoding: str | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Vocabulary:
    """Read one word a line, with an optional count after a tab."""
    limits = replace(limits, decompressed_bytes=min(limits.decompressed_bytes, _MOST_BYTES))
    numbered = ((number, line.strip()) for number, line in enumerate(read_lines(path, encoding, limits), 1))
    filled = ((number, line) for number, line in numbered if line)
    most_words = min(limits.list_words, MOST_VOCABULARY_WORDS)
    # One more for <unk>, and one to tell that there are too many.
    lines = dict(islice(filled, most_words + 2))
    try:
        if sum(line != UNKNOWN for line in lines.values()) > most_words or next(filled, None):
            raise UnreadableFile(f"it exceeds the limit of {most_words:,} words")
        vocabulary = Vocabulary(listed_words(lines), normalisation)
    except UnreadableFile as error:
        raise error.named(path.name) from None
    if len(vocabulary) < 2:
        raise WordbetError(f"The vocabulary {path.name} has no words.")
    return vocabulary
