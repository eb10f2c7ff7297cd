"""Submitted spellings as numbers."""

import hashlib
import threading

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
