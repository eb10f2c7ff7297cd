"""Lists as a reader found them, before any check, with their spellings as numbers."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.threads import core_count
from wordbet.formats.faults import Faults
from wordbet.text.errors import UnreadableFile
from wordbet.text.vocabulary import Vocabulary

NO_WORD = -1
UNDECODABLE = -2

_MOST_OUTSIDE = 500_000
_KEPT_LETTERS = 48


class WordCodes:
    """Numbers words by vocabulary id, and outside words on from V, so that checks can name them and see repeats."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._outside: list[str] = []
        self._outside_codes: dict[str, int] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self.vocabulary) + len(self._outside)

    def code(self, written: str) -> int:
        """Return a word's code, however it is spelled."""
        code = self.vocabulary.ids.get(written)
        if code is None:
            code = self.vocabulary.find(written.strip())
        if code is None:
            code = self._outside_code(self.vocabulary.normalisation.word(written.strip()) or written)
        return code

    def code_of_bytes(self, written: bytes) -> int:
        """Return the code of a word in UTF-8, `NO_WORD` if it is blank, or `UNDECODABLE`."""
        try:
            word = written.decode().lstrip("\ufeff")
        except UnicodeDecodeError:
            return UNDECODABLE
        return self.code(word) if word.strip() else NO_WORD

    def spelling(self, code: int) -> str:
        """Return the word that has this code. A long outside word comes back shortened."""
        size = len(self.vocabulary)
        return self.vocabulary.words[code] if code < size else self._outside[code - size]

    def _outside_code(self, word: str) -> int:
        if len(word) > _KEPT_LETTERS:
            # The hash keeps long words apart in bounded memory.
            digest = hashlib.sha256(word.encode(errors="surrogatepass")).hexdigest()
            word = word[:_KEPT_LETTERS] + digest[:16]
        with self._lock:
            if word not in self._outside_codes:
                if len(self._outside) >= _MOST_OUTSIDE:
                    raise UnreadableFile(
                        f"it exceeds the limit of {_MOST_OUTSIDE:,} distinct words outside the vocabulary"
                    )
                self._outside_codes[word] = len(self)
                self._outside.append(word)
            return self._outside_codes[word]


@dataclass(frozen=True)
class ParsedLists:
    """Lists laid out like a `ListBlock`, with words as `WordCodes` and bets on the submission's scale."""

    ids: Ints
    lines: Ints
    offsets: Ints
    words: Ints
    bets: Floats | None  # None if no list has bets; zeros for a list without them among others
    has_bets: Bools
    faults: Faults = field(default_factory=Faults)
    # A list that could not be read is left empty, so that its item is not reported as missing too.
    unreadable: Bools | None = None
    word_lines: Ints | None = None  # where each word has a line of its own
    is_scaled: bool = False  # the reader has turned the bets into probabilities

    def shifted(self, offset: int) -> "ParsedLists":
        """Return the lists with their lines counted on from those of earlier files."""
        return replace(self, lines=self.lines + offset, faults=self.faults.shifted(offset))


# The part of a reader's work that may run in any thread.
ParseTask = Callable[[], ParsedLists]


def thread_count() -> int:
    """Return how many threads parse. Each holds a block, and more than a few would only wait for the file."""
    return min(core_count(), 4)


class ListCollector:
    """Gathers lists one at a time."""

    def __init__(self) -> None:
        self.faults = Faults()
        self._rows: list[tuple[int, int, int, bool, bool]] = []  # id, line, length, has bets, is unreadable
        self._words: list[Ints] = [np.empty(0, np.int32)]
        self._bets: list[Floats] = [np.empty(0)]

    def add(self, line: int, item: int, words: Ints, bets: Floats | None) -> None:
        """Add an item's list, or refuse it if its words and bets differ in number."""
        if bets is not None and len(bets) != len(words):
            self.refuse(line, item, f"the list has {len(words):,} words but {len(bets):,} bets")
            return
        self._rows.append((item, line, len(words), bets is not None, False))
        self._words.append(words)
        self._bets.append(np.zeros(len(words)) if bets is None else bets)

    def refuse(self, line: int, item: int | None, cause: str) -> None:
        """Note a fault, and that the item, if it is known, has a list that cannot be read."""
        self.faults.add(cause, line, item)
        if item is not None:
            self.add_unreadable(line, item)

    def add_unreadable(self, line: int, item: int) -> None:
        """Add an empty list in place of one that cannot be read."""
        self._rows.append((item, line, 0, False, True))

    def finish(self) -> ParsedLists:
        """Return the lists gathered, with their faults."""
        ids, lines, lengths, has_bets, unreadable = np.array(self._rows, np.int64).reshape(-1, 5).T.copy()
        return ParsedLists(
            ids=ids,
            lines=lines,
            offsets=offsets_of(lengths),
            words=np.concatenate(self._words),
            bets=np.concatenate(self._bets) if has_bets.any() else None,
            has_bets=has_bets > 0,
            faults=self.faults,
            unreadable=unreadable > 0,
        )
