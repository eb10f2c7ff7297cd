"""Raw French and English prose, cut into sentences and words."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal

import sentencex

from wordbet.text.normalising import DEFAULT_NORMALISATION

Language = Literal["fr", "en"]

_ABBREVIATIONS = {
    "fr": "M|MM|Mme|Mmes|Mlle|Mlles|Mgr|Dr|Pr|St|Ste|cf|chap|av|apr",
    "en": "Mr|Mrs|Ms|Messrs|Dr|Prof|St|Gen|Gov|Sen|Rep|Rev|Col|Capt|Lt|Sgt|Hon|Mt|vs",
}
# sentencex ends a French sentence at "M." and at an initial, so those pieces are joined again.
_UNFINISHED = {
    language: re.compile(rf"(?<![\w'.])(?:{titles}{'|[A-ZÉ]' if language == 'fr' else ''})\.\s*$")
    for language, titles in _ABBREVIATIONS.items()
}
_ELISION = r"(?i:(?:[cdjlmnst]|qu|jusqu|lorsqu|puisqu|quoiqu)')(?=\w)"
_TOKEN = {
    language: re.compile(
        rf"(?i:</?s>|<unk>)|(?:{titles})\.|(?:[^\W\d_]\.){{2,}}|[A-Z]\.(?=\s+\w)|\d+(?:[.,:/]\d+)+|"
        + (rf"{_ELISION}|" if language == "fr" else "")
        + r"\w+(?:['-]\w+)*|\.{2,}|-{2,}|\S"
    )
    for language, titles in _ABBREVIATIONS.items()
}


def tokenise(paragraph: str, language: Language) -> Iterator[list[str]]:
    """Yield the words of each sentence. French elisions split: "l'été" gives "l'" and "été"."""
    paragraph = " ".join(DEFAULT_NORMALISATION.word(paragraph).split())
    paragraph = "".join(letter for letter in paragraph if unicodedata.category(letter) != "Cf")
    sentence = ""
    for piece in sentencex.segment(language, paragraph):
        sentence += piece
        if not _UNFINISHED[language].search(sentence[-16:]):
            yield _TOKEN[language].findall(sentence)
            sentence = ""
    if sentence:
        yield _TOKEN[language].findall(sentence)
