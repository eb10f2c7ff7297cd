"""Users' names in charts: whole, and in any script."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache

_FIRST_FONT = "DejaVu Sans"  # Matplotlib brings it.
_LINE_WIDTH = 40


def wrapped(name: str, width: int = _LINE_WIDTH) -> str:
    """Break a name into lines, at spaces or underscores. It is never cut, so two names never look alike."""
    # XML allows neither of these, and 0.1.0 let them into names.
    name = name.replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    lines = [""]
    for letter in name:
        if _width(lines[-1] + letter) > width:
            lines[-1:] = _broken(lines[-1])
        lines[-1] += letter
    return "\n".join(lines)


def fonts_for(texts: Iterable[str]) -> list[str]:
    """Return the families, of those that this machine has, that together draw these texts."""
    families = [_family_with(letter) for letter in sorted(set("".join(texts)) - {"\n"})]
    return list(dict.fromkeys([_FIRST_FONT, *filter(None, families)]))


def without_missing_letters(text: str) -> str:
    """For a PDF, which must hold its own fonts: write a letter that no font here has as its code, not as a box."""
    return "".join(letter if _family_with(letter) else f"[U+{ord(letter):04X}]" for letter in text)


def _broken(line: str) -> tuple[str, str]:
    """Break a full line in its second half, if there is a place, and else at its end."""
    for separator in " _":
        start, found, rest = line.rpartition(separator)
        if found and len(start) > len(rest):
            return start + separator.strip(), rest
    return line, ""


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


@lru_cache(maxsize=10_000)
def _family_with(letter: str) -> str | None:
    from matplotlib import font_manager

    if font_manager.get_font(font_manager.findfont(_FIRST_FONT)).get_char_index(ord(letter)):
        return _FIRST_FONT
    return next((family for family, letters in _other_fonts().items() if ord(letter) in letters), None)


@cache
def _other_fonts() -> dict[str, frozenset[int]]:
    """Return the letters of each family. Matplotlib's own list lacks the fonts that were installed after it."""
    from matplotlib import font_manager, ft2font

    letters_of = {}
    for path in sorted(font_manager.findSystemFonts()):
        # Fonts of pictures, such as colour emoji, cannot be used.
        with suppress(RuntimeError, OSError, NotImplementedError):
            font = ft2font.FT2Font(path)
            if font.scalable and font.style_name in ("Regular", "Book") and font.family_name not in letters_of:
                font_manager.fontManager.addfont(path)
                letters_of[font.family_name] = frozenset(font.get_charmap())
    return letters_of
