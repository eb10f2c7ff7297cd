"""Folding the case of Turkish and Azerbaijani, where I is the capital of ı, and İ that of i.

No setting or header records this. A folded vocabulary shows how it was folded, wherever it is stored.
"""

import unicodedata
from collections.abc import Collection, Container
from dataclasses import dataclass

from wordbet.text.languages import Language
from wordbet.text.normalisation import Normalisation

_LANGUAGES = ("tr", "az")
_SMALL_LETTERS = str.maketrans("Iİ", "ıi")
# What the usual rule makes of İ.
DOTTED_I = "i\u0307"
# About a third of the words of a Turkish vocabulary have one of the two letters.
_TELLING_SHARE = 0.1


@dataclass(frozen=True)
class TurkishNormalisation(Normalisation):
    # A word that is here only by the usual rule keeps that spelling, as "Internet" may.
    known: Container[str] = ()

    def word(self, written: str) -> str:
        turkish = super().word(unicodedata.normalize("NFC", written).translate(_SMALL_LETTERS))
        if turkish in self.known:
            return turkish
        usual = super().word(written)
        return usual if usual in self.known else turkish


def normalisation_for(normalisation: Normalisation, language: Language | None, words: Collection[str]) -> Normalisation:
    """Return how to spell a text in this language, for a vocabulary of these words. Either may show Turkish."""
    if not normalisation.lowercase:
        return normalisation
    # Such a vocabulary was folded by the usual rule, as 0.2.0 folded all. Its texts must be too.
    if any(DOTTED_I in word for word in words):
        return normalisation
    if language in _LANGUAGES or look_turkish(words):
        return TurkishNormalisation(normalisation.lowercase, normalisation.strip_punctuation, words)
    return normalisation


def look_turkish(words: Collection[str]) -> bool:
    return sum("ı" in word or "İ" in word for word in words) > _TELLING_SHARE * len(words)
