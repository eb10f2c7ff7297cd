"""Users' text in LaTeX: printed as it was typed, and never wider than its place."""

import math
import re
import unicodedata
from collections.abc import Iterator

_ESCAPES = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {"'": r"\textquotesingle{}", "`": r"\textasciigrave{}"}
)
# Between two signs that TeX's fonts would join into a third, as they make a dash of `--`.
_LIGATURE = re.compile("(?<=[-–])(?=-)|(?<=,)(?=,)|(?<=[‘!?])(?=‘)|(?<=’)(?=’)")
_AFTER_SEPARATOR = re.compile(r"(?<=[-_/.:=&|])(?=\w)")
_NAME_EMS = 10
_LONGEST_UNBROKEN_NAME = 20
_LAST_LATIN_LETTER = "\u017f"
_LATIN_LETTERS_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"
_OTHER_SIGNS_IN_T1 = "ȘșȚț‘’‚“”„–—…€"
_ENGINE_ADVICE = "Use LuaLaTeX or XeLaTeX, with fontspec and a font that has"


def escaped(text: str) -> str:
    """Return users' text on one line, and with nothing that LaTeX would act on. A long word may break."""
    words = (r"\allowbreak{}".join(map(_as_typed, _pieces(word))) for word in _words(text))
    return " ".join(words)


def name_cell(name: str, *, flush_right: bool = False) -> str:
    """Escape a name. A long one is broken into lines, or it would push the scores off the page."""
    if len(name) <= _LONGEST_UNBROKEN_NAME:
        return escaped(name)
    ragged = r"\raggedleft" if flush_right else r"\raggedright"
    return rf"\parbox[t]{{{_NAME_EMS}em}}{{{ragged} {escaped(name)}\strut}}"


def lines_of_name(name: str) -> int:
    """Estimate the height of its `name_cell`, whose lines are about two thirds full."""
    if len(name) <= _LONGEST_UNBROKEN_NAME:
        return 1
    return math.ceil(1.5 * _ems(name) / _NAME_EMS)


def stand_ins(printed: str) -> Iterator[str]:
    """Yield the lines by which pdfLaTeX writes each letter that it lacks as its code, and warns, instead of stopping.

    They change nothing for another engine, or for a document that has defined the letter.
    """
    letters = sorted(set(filter(_is_lacking, printed)))
    if not letters:
        return
    yield f"% pdfLaTeX may lack these letters, and then writes their codes: {' '.join(letters)}"
    yield f"% {_ENGINE_ADVICE} them."
    warning = rf"\PackageWarning{{wordbet}}{{pdfLaTeX lacks the letter U+#1. {_ENGINE_ADVICE} it}}"
    yield rf"\providecommand{{\wordbetlacks}}[1]{{{warning}\mbox{{\scriptsize[U+#1]}}}}%"
    for letter in letters:
        # This is where LaTeX keeps what `\DeclareUnicodeCharacter` defines, which older ones allow only in a preamble.
        command = rf"\csname u8:\detokenize{{{letter}}}\endcsname"
        yield rf"\expandafter\providecommand{command}{{\wordbetlacks{{{ord(letter):04X}}}}}%"


def _words(text: str) -> list[str]:
    composed = unicodedata.normalize("NFC", text)
    return ["".join(letter for letter in word if unicodedata.category(letter) != "Cc") for word in composed.split()]


def _pieces(word: str) -> list[str]:
    """Cut a word that is wider than a name's cell: after its separators, and elsewhere only if it must be."""
    if _ems(word) <= _NAME_EMS:
        return [word]
    pieces = []
    for part in _AFTER_SEPARATOR.split(word):
        pieces.append("")
        for letter in part:
            if _ems(pieces[-1] + letter) > _NAME_EMS and not unicodedata.combining(letter):
                pieces.append("")
            pieces[-1] += letter
    return pieces


def _as_typed(piece: str) -> str:
    return r"{\kern0pt}".join(part.translate(_ESCAPES) for part in _LIGATURE.split(piece))


def _ems(text: str) -> float:
    return sum(map(_ems_of_letter, text))


def _ems_of_letter(letter: str) -> float:
    """Return a width that it does not exceed in the usual fonts."""
    if _is_lacking(letter):
        return 4.5
    if letter in "MW" or not letter.isascii():
        return 1.15
    return 0.85 if letter.isupper() or letter in "mw@%&#+=<>_" else 0.58


def _is_lacking(letter: str) -> bool:
    if letter > _LAST_LATIN_LETTER:
        return letter not in _OTHER_SIGNS_IN_T1
    return letter in _LATIN_LETTERS_NOT_IN_T1
