"""A paragraph of raw prose, cut into sentences and words."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

import sentencex

from wordbet.text.languages import SENTENCE_ENDING, Language
from wordbet.text.normalisation import DEFAULT_NORMALISATION

# Their full stop is part of the word, and never ends a sentence.
_TITLES = {
    "fr": "M|MM|Mme|Mmes|Mlle|Mlles|Mgr|Dr|Pr|St|Ste|cf|chap|av|apr|bd",
    "en": "Mr|Mrs|Ms|Messrs|Dr|Prof|St|Gen|Gov|Sen|Rep|Rev|Col|Capt|Lt|Sgt|Hon|Mt|vs",
    "de": "Dr|Prof|St|Hr|Nr|bzw|ca|vgl|bspw|evtl|ggf|inkl|sog|Abb|Abs|Bd|Kap|Mio|Mrd",
    "hi": "डॉ|प्रो",
    "es": "Dr|Dra|Prof|Sr|Sra|Srta",
    "it": "Dr|Prof|Dott|Sig|Avv|Ing",
    "pt": "Dr|Dra|Prof|Sr|Sra",
}
_USUAL_TITLES = "Dr|Prof"
# Abbreviations of several words, such as "z. B.". Each part keeps its full stop.
_SPACED_ABBREVIATIONS = {
    "de": r"[^\W\d_]\.(?: (?:[^\W\d_]|Chr|Zt|dgl)\.)+",
    "en": r"[Ee]\. g\.|[Ii]\. e\.",
    "fr": r"[Pp]\. ex\.",
    "pt": r"[Pp]\. ex\.",
    "es": r"[Pp]\. ej\.",
    "ru": r"[Тт]\. [екн]\.",
}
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
_SPEAKS = r"said|says|(?:cri|repli)e[ds]|(?:ask|answer|shout|whisper|exclaim)(?:ed|s)"
_SPEAKER = re.compile(rf"\W*(?:[A-Z][\w.]* ){{1,3}}(?:{_SPEAKS})\b")
_ENDS_IN_SPEECH = re.compile(r"[!?][\"”']\s*$")
_FINAL_TOKENS = (".", "!", "?")
_CLOSING_TOKENS = (")", "]", "”", "'")


def tokenise(paragraph: str, language: Language) -> Iterator[list[str]]:
    """Yield the words of each sentence. French elisions split: "l'été" gives "l'" and "été"."""
    sentence = ""
    for piece in _pieces(_cleaned(paragraph), language):
        if sentence and not _goes_on(sentence, piece, language):
            yield _words(sentence, language)
            sentence = ""
        sentence += piece
    if sentence:
        yield _words(sentence, language)


def sentences_of_words(words: list[str]) -> Iterator[list[str]]:
    """Cut a paragraph that is tokenised already into its sentences, and change none of its words."""
    start = 0
    has_ended = False
    is_in_quotation = False
    for place, word in enumerate(words):
        is_closing = word in _CLOSING_TOKENS or (word == '"' and is_in_quotation)
        if has_ended and not is_closing and word not in _FINAL_TOKENS:
            has_ended = False
            if not (word[0].islower() or word in ",;:"):
                yield words[start:place]
                start = place
        has_ended = has_ended or word in _FINAL_TOKENS
        is_in_quotation ^= word == '"'
    yield words[start:]


def ends_sentence(line: str, language: Language) -> bool:
    ending = line[-16:]
    return bool(SENTENCE_ENDING.search(ending)) and not _unfinished_pattern(language).search(ending)


def _words(sentence: str, language: Language) -> list[str]:
    # An abbreviation with spaces is found whole, and split here.
    return " ".join(_token_pattern(language).findall(sentence)).split()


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
    if language == "de":
        # No German word has one letter, so this is a part of an abbreviation, with or without spaces.
        initial += r"|(?:[^\W\d_]\.)+"
    elif language in _SPACED_ABBREVIATIONS:
        initial += f"|{_SPACED_ABBREVIATIONS[language]}"
    return re.compile(rf"(?<![\w'.])(?:(?:{_TITLES.get(language, _USUAL_TITLES)})\.{initial})\s*$")


@cache
def _token_pattern(language: Language) -> re.Pattern[str]:
    mark = combining_mark()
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
    if language in _SPACED_ABBREVIATIONS:
        shapes.insert(0, _SPACED_ABBREVIATIONS[language])
    if language in _ELISIONS:
        shapes.append(rf"(?i:(?:{_ELISIONS[language]})')(?=[\w«\"“(]| [«\"“])")
    shapes += [rf"{letters}(?:(?:[{_INSIDE_WORDS}]|(?<=[א-ת])\"){letters})*", r"\.{2,}", r"-{2,}", rf"\S{mark}*"]
    return re.compile("|".join(shapes))


@cache
def combining_mark() -> str:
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
