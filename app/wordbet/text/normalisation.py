"""One spelling for each word, alike in corpus, vocabulary and submissions."""

import re
import unicodedata
from dataclasses import dataclass

UNKNOWN = "<unk>"
SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
_MARKERS = {UNKNOWN, SENTENCE_START, SENTENCE_END}
# Ligatures, the long s and the micro sign are other shapes of letters. ß and ς are letters of their own.
_OTHER_SHAPES = str.maketrans({letter: letter.casefold() for letter in "ﬀﬁﬂﬃﬄﬅﬆſµ"})
_APOSTROPHES = re.compile("[’‘ʼ＇]")


@dataclass(frozen=True)
class Normalisation:
    """Unicode NFC and one apostrophe always; the rest by setting."""

    lowercase: bool = False
    strip_punctuation: bool = False

    def word(self, written: str) -> str:
        """Return the word's one spelling, or "" for a token that is removed."""
        if written.startswith("<") and written.lower() in _MARKERS:
            return written.lower()
        word = unicodedata.normalize("NFC", written)
        if self.lowercase:
            word = unicodedata.normalize("NFC", word.lower().translate(_OTHER_SHAPES))
        if not word.isascii():
            word = _APOSTROPHES.sub("'", word)
        if self.strip_punctuation and all(unicodedata.category(letter)[0] == "P" for letter in word):
            return ""
        return word


DEFAULT_NORMALISATION = Normalisation()
