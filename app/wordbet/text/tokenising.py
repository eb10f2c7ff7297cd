"""Raw French and English prose, cut into sentences and words."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal

import sentencex

from wordbet.text.normalising import DEFAULT_NORMALISATION

Language = Literal["fr", "en"]

# Their full stop is part of the word, and never ends a sentence.
_TITLES = {
    "fr": "M|MM|Mme|Mmes|Mlle|Mlles|Mgr|Dr|Pr|St|Ste|cf|chap|av|apr|bd",
    "en": "Mr|Mrs|Ms|Messrs|Dr|Prof|St|Gen|Gov|Sen|Rep|Rev|Col|Capt|Lt|Sgt|Hon|Mt|vs",
}
# Likewise, but only before a number: several are words too.
_BEFORE_NUMBERS = (
    r"(?:pp?|[Aa]rt|[Ff]ig|[Vv]ol|[Nn]os?|Jan|Feb|Aug|Sept?|Oct|Nov|Dec|janv|févr|sept|oct|nov|déc)\.(?= \d)"
)
_INITIAL = r"(?:[A-ZÉ]\.-)?[A-ZÉ]\."
_ELISION = r"(?i:(?:[cdjlmnst]|qu|jusqu|lorsqu|puisqu|quoiqu)')(?=[\w«\"“(]| [«\"“])"
_LETTERS = r"(?:[^\W_]|[\u0300-\u036f])+"  # Old books mark italics with underscores.
_ADDRESS = r"(?:https?://|www\.)[^\s<>\"«»]*[\w/]|\w[\w.+-]{0,63}@\w[\w-]*(?:\.\w[\w-]*)+"
# sentencex ends a French sentence at "M." and at an initial, so those pieces are joined again.
_UNFINISHED = {
    language: re.compile(rf"(?<![\w'.])(?:(?:{titles})\.{f'|{_INITIAL}' if language == 'fr' else ''})\s*$")
    for language, titles in _TITLES.items()
}
_TOKEN = {
    language: re.compile(
        rf"(?i:</?s>|<unk>)|{_ADDRESS}|(?:{titles}|Jr|Sr)\.|{_BEFORE_NUMBERS}|(?:[^\W\d_]\.-?)+[^\W\d_]\."
        + rf"|{_INITIAL}(?= \w)|\d+(?:[.,:/]\d+)+|"
        + (rf"{_ELISION}|" if language == "fr" else "")
        + rf"{_LETTERS}(?:['&-]{_LETTERS})*|\.{{2,}}|-{{2,}}|\S"
    )
    for language, titles in _TITLES.items()
}


def tokenise(paragraph: str, language: Language) -> Iterator[list[str]]:
    """Yield the words of each sentence. French elisions split: "l'été" gives "l'" and "été"."""
    sentence = ""
    for piece in sentencex.segment(language, _cleaned(paragraph)):
        # What goes on in lower case, as after "per cent.", is the same sentence; unless all the text is in lower case.
        goes_on = piece.lstrip()[:1].islower() and not sentence.islower()
        if sentence and not goes_on and not _UNFINISHED[language].search(sentence[-16:]):
            yield _TOKEN[language].findall(sentence)
            sentence = ""
        sentence += piece
    if sentence:
        yield _TOKEN[language].findall(sentence)


def _cleaned(paragraph: str) -> str:
    """Undo what word processors do to hyphens and dots, and drop what is invisible."""
    paragraph = " ".join(paragraph.split())
    if not paragraph.isprintable():
        paragraph = "".join(letter for letter in paragraph if unicodedata.category(letter) not in ("Cc", "Cf"))
    return DEFAULT_NORMALISATION.word(paragraph).replace("…", "...").replace("\u2010", "-").replace("\u2011", "-")
