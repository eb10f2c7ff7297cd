"""Text that users choose."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from wordbet.base.errors import WordbetError

# Not format characters, yet drawn as nothing, such as Hangul fillers and the blank Braille cell.
_BLANKS = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u2065\u2800\u3164\uffa0\ufff0-\ufff8\U000e0000-\U000e00ff\U000e01f0-\U000e0fff]"
)
# Joiners and variation selectors, which shape the character before them in some scripts, and in emoji.
_SHAPERS = re.compile("[\u200c\u200d\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]")
# Latin, Greek and Cyrillic, which need none of them, all come before this.
_FIRST_SHAPED = "\u0590"


def require_plain(name: str) -> None:
    """Refuse a new name with a character that does not show, or that is no text. Stored names are not held to this."""
    before = " "
    for letter in name:
        if _SHAPERS.match(letter):
            is_hidden = before < _FIRST_SHAPED
        else:
            is_hidden = unicodedata.category(letter) == "Cf" or bool(_BLANKS.match(letter)) or _is_noncharacter(letter)
        if is_hidden:
            raise WordbetError(f"The name holds the invisible character U+{ord(letter):04X}. Type it again without it.")
        before = letter


def require_path_segment(name: str) -> None:
    """Refuse a new name that cannot stand in a URL's path: a browser reads these as folders, even if escaped."""
    if name in (".", ".."):
        raise WordbetError(f'The name "{name}" cannot be part of a web address. Add a letter or a digit to it.')


def find_lookalike(name: str, others: Iterable[str]) -> str | None:
    """Return the first of the others that is this name, or differs from it only by case or spacing."""
    bare = _without_case_or_spacing(name)
    return next((other for other in others if _without_case_or_spacing(other) == bare), None)


def _without_case_or_spacing(name: str) -> str:
    return "".join(unicodedata.normalize("NFC", name.casefold()).split())


def _is_noncharacter(letter: str) -> bool:
    code = ord(letter)
    return 0xFDD0 <= code <= 0xFDEF or code & 0xFFFE == 0xFFFE


def _one_line(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise ValueError("must not hold control characters or line breaks")
    return unicodedata.normalize("NFC", text)


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("must not hold a NUL character")
    return text


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100), AfterValidator(_one_line)]
Remark = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500), AfterValidator(_one_line)]
Prose = Annotated[str, StringConstraints(max_length=20_000), AfterValidator(_storable)]
Slug = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
