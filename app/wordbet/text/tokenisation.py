"""Raw prose, cut into paragraphs, sentences and words. Its lines may be wrapped, even within a word."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby, islice

import sentencex

from wordbet.text.languages import Language
from wordbet.text.normalisation import DEFAULT_NORMALISATION

# Their full stop is part of the word, and never ends a sentence.
_TITLES = {
    "fr": "M|MM|Mme|Mmes|Mlle|Mlles|Mgr|Dr|Pr|St|Ste|cf|chap|av|apr|bd",
    "en": "Mr|Mrs|Ms|Messrs|Dr|Prof|St|Gen|Gov|Sen|Rep|Rev|Col|Capt|Lt|Sgt|Hon|Mt|vs",
    "de": "Dr|Prof|St|Hr|Nr|bzw|ca|vgl",
    "hi": "डॉ|प्रो",
    "es": "Dr|Dra|Prof|Sr|Sra|Srta",
    "it": "Dr|Prof|Dott|Sig|Avv|Ing",
    "pt": "Dr|Dra|Prof|Sr|Sra",
}
_USUAL_TITLES = "Dr|Prof"
# As in "im 19. Jahrhundert".
_WITH_DOTTED_ORDINALS = ("de", "da", "no", "nb", "fi", "cs", "sk", "hu", "tr")
# Likewise, but only before a number: several are words too.
_BEFORE_NUMBERS = (
    r"(?:pp?|[Aa]rt|[Ff]ig|[Vv]ol|[Nn]os?|Jan|Feb|Aug|Sept?|Oct|Nov|Dec|janv|févr|sept|oct|nov|déc)\.(?= \d)"
)
_INITIAL = r"(?:[A-ZÉ]\.-)?[A-ZÉ]\."
# With their apostrophe, these are words of their own.
_ELISIONS = {
    "fr": "[cdjlmnst]|qu|jusqu|lorsqu|puisqu|quoiqu",
    "it": "[cdlmnstv]|un|(?:a|co|da|de|ne|que|su)ll|quest|nessun|senz|tutt|anch|com|dov|cos",
    "ca": "[dlmnst]",
}
_ADDRESS = r"(?:https?://|www\.)[^\s<>\"«»]*[\w/]|\w[\w.+-]{0,63}@\w[\w-]*(?:\.\w[\w-]*)+"
# Persian and the Indic scripts write these inside words.
_JOINERS = "\u200c\u200d"
# So do Catalan, Hebrew and Armenian.
_INSIDE_WORDS = "'&·\u05be\u05f3\u05f4\u055b\u055c\u055e-"
# An apostrophe inside a word is no quotation mark.
_QUOTATION_MARK = re.compile(r"[\"«»“”„‹›]|(?<!\w)'|'(?!\w)")
# At the end of a piece, a mark that touches nothing on its left opens the next sentence; so does a French «.
_OPENING_MARKS = re.compile(r"(?: [\"'“„«‹»›]+| [«‹] )$")
_LIST_NUMBER = re.compile(r"\s*(?:\d{1,3}(?:\.\d{1,3})*|[IVX]{1,5})\.\s*")
_ASIDE = re.compile(r"\s*\([^()]{0,80}\)\s*(\S)")
_SPEAKER = re.compile(r"\W*(?:[A-Z][\w.]* ){1,3}(?:said|asked|cried|replied|answered|shouted|whispered|exclaimed)\b")
_ENDS_IN_SPEECH = re.compile(r"[!?][\"”']\s*$")

# A text's own words tell whether a hyphen belongs to a word. This many paragraphs are consulted at a time.
_PARAGRAPHS_AT_ONCE = 10_000
_BREAK_AT_END = re.compile("[-\u2010\xad]\n")
# As in "pre- and post-war".
_CONJUNCTIONS = {"and", "or", "und", "oder", "et", "ou"}
# They begin or end a compound far more often than a word.
_FIRST_PARTS = {"self", "well", "half", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"}
_LAST_PARTS = {"il", "ils", "elle", "elles", "je", "moi", "toi", "lui", "nous", "vous", "là", "même", "être"}


def tokenise(paragraph: str, language: Language) -> Iterator[list[str]]:
    """Yield the words of each sentence. French elisions split: "l'été" gives "l'" and "été"."""
    token = _token_pattern(language)
    sentence = ""
    for piece in _pieces(_cleaned(paragraph), language):
        if sentence and not _goes_on(sentence, piece, language):
            yield token.findall(sentence)
            sentence = ""
        sentence += piece
    if sentence:
        yield token.findall(sentence)


def _pieces(paragraph: str, language: Language) -> Iterator[str]:
    """sentencex ends no sentence inside quotation marks, so it is shown spaces in their place."""
    unquoted = _QUOTATION_MARK.sub(" ", paragraph)
    start = 0
    for boundary in sentencex.get_sentence_boundaries(language, unquoted)[1:]:
        stop = boundary["start_index"]
        while unquoted[stop : stop + 1] == " ":
            stop += 1
        opening = _OPENING_MARKS.search(paragraph, max(start, stop - 8), stop)
        stop = opening.start() if opening else stop
        yield paragraph[start:stop]
        start = stop
    yield paragraph[start:]


def _goes_on(sentence: str, piece: str, language: Language) -> bool:
    """Tell whether sentencex was wrong to end the sentence before this piece."""
    ending = sentence[-16:]
    if _unfinished_pattern(language).search(ending) or _LIST_NUMBER.fullmatch(sentence):
        return True
    if language == "en" and _ENDS_IN_SPEECH.search(ending) and _SPEAKER.match(piece):
        return True
    aside = _ASIDE.match(piece)
    first = aside[1] if aside else piece.lstrip()[:1]
    # What goes on in lower case, as after "per cent.", is the same sentence; unless all the text is in lower case.
    return first in ",;" or (first.islower() and not sentence.islower())


@cache
def _unfinished_pattern(language: Language) -> re.Pattern[str]:
    """In English, "I." may end a sentence; elsewhere an initial does not."""
    initial = "" if language == "en" else f"|{_INITIAL}"
    if language in _WITH_DOTTED_ORDINALS:
        initial += r"|\d{1,2}\."
    return re.compile(rf"(?<![\w'.])(?:(?:{_TITLES.get(language, _USUAL_TITLES)})\.{initial})\s*$")


@cache
def _token_pattern(language: Language) -> re.Pattern[str]:
    mark = _combining_mark()
    # Old books mark italics with underscores.
    letters = rf"(?:[^\W_]|{mark}|[{_JOINERS}])+"
    shapes = [
        r"(?i:</?s>|<unk>)",
        _ADDRESS,
        rf"(?:{_TITLES.get(language, _USUAL_TITLES)}|Jr|Sr)\.",
        _BEFORE_NUMBERS,
        r"(?:[^\W\d_]\.-?)+[^\W\d_]\.",
        rf"{_INITIAL}(?= \w)",
        r"\d+(?:[.,:/]\d+)+",
    ]
    if language in _ELISIONS:
        shapes.append(rf"(?i:(?:{_ELISIONS[language]})')(?=[\w«\"“(]| [«\"“])")
    shapes += [rf"{letters}(?:(?:[{_INSIDE_WORDS}]|(?<=[א-ת])\"){letters})*", r"\.{2,}", r"-{2,}", rf"\S{mark}*"]
    return re.compile("|".join(shapes))


@cache
def _combining_mark() -> str:
    """Return a pattern for one. Python's \\w leaves them out, and they are the vowels of many scripts."""
    marks = [letter for letter in map(chr, range(0x20000)) if unicodedata.category(letter)[0] == "M"]
    common = "".join(mark for mark in marks if mark <= "\uffff")
    rare = "".join(mark for mark in marks if mark > "\uffff")
    # A class with any of the rare ones is searched one by one.
    return f"(?:[{common}]|(?![\0-\uffff])[{rare}])"


def _cleaned(paragraph: str) -> str:
    """Undo what word processors do to hyphens and dots, and drop what is invisible."""
    paragraph = " ".join(paragraph.split())
    if not paragraph.isprintable():
        paragraph = "".join(letter for place, letter in enumerate(paragraph) if _is_written(paragraph, place))
    return DEFAULT_NORMALISATION.word(paragraph).replace("…", "...").replace("\u2010", "-").replace("\u2011", "-")


def _is_written(paragraph: str, place: int) -> bool:
    letter = paragraph[place]
    if letter not in _JOINERS:
        return unicodedata.category(letter) not in ("Cc", "Cf")
    before = paragraph[max(place - 1, 0)]
    # Arabic is the first script that spells with them.
    return before >= "\u0600" and unicodedata.category(before)[0] in "LM"


def paragraphs_of(lines: Iterable[str]) -> Iterator[str]:
    """Yield each paragraph on one line, and each blank line as an empty string."""
    wrapped = _wrapped_paragraphs(lines)
    while batch := list(islice(wrapped, _PARAGRAPHS_AT_ONCE)):
        if any(map(_BREAK_AT_END.search, batch)):
            batch = _without_breaks(batch)
        yield from (paragraph.replace("\n", " ") for paragraph in batch)


def _wrapped_paragraphs(lines: Iterable[str]) -> Iterator[str]:
    for has_text, group in groupby(map(str.strip, lines), key=bool):
        if has_text:
            yield "\n".join(group)
        else:
            yield from group


def _without_breaks(paragraphs: list[str]) -> list[str]:
    word_pattern = _word_pattern()
    words = word_pattern.findall("\n\n".join(paragraphs).lower())
    seen = {word for word in words if "\n" not in word}

    def mended(match: re.Match[str]) -> str:
        word, *rest = match[0].split("\n")
        for last in rest:
            word = _joined(word[:-1], word[-1], last, seen)
        return word

    return [word_pattern.sub(mended, paragraph) for paragraph in paragraphs]


def _joined(first: str, hyphen: str, last: str, seen: set[str]) -> str:
    start = first.lower()
    end = last.lower()
    if hyphen == "\xad" or start + end in seen:
        return first + last
    if last in _CONJUNCTIONS:
        return f"{first}- {last}"
    is_attested = f"{start}-{end}" in seen or {start, end} <= seen
    # Typesetters break a compound at one of its own hyphens.
    has_other_hyphen = "-" in first or "-" in last[:-1]
    starts_a_name = last[0].isupper() and not first.isupper()
    is_compound = is_attested or has_other_hyphen or starts_a_name or start in _FIRST_PARTS or end in _LAST_PARTS
    return f"{first}-{last}" if is_compound else first + last


@cache
def _word_pattern() -> re.Pattern[str]:
    letters = rf"(?:[^\W\d_]|{_combining_mark()})++"
    return re.compile(rf"{letters}(?:[-\u2010\xad]\n?{letters})*+")
