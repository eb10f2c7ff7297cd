"""Mending the words that a hyphen breaks at the end of a wrapped line."""

import re
from functools import cache

from wordbet.text.tokenisation import combining_mark

_BREAK_AT_END = re.compile("[-\u2010\xad]\n")
# As in "pre- and post-war".
_CONJUNCTIONS = {"and", "or", "und", "oder", "et", "ou"}
# They begin or end a compound far more often than a word.
_FIRST_PARTS = {"self", "well", "half", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"}
_LAST_PARTS = {"il", "ils", "elle", "elles", "je", "moi", "toi", "lui", "nous", "vous", "là", "même", "être"}


def with_whole_words(paragraphs: list[str]) -> list[str]:
    """Remove each line end that breaks a word. The paragraphs' other words tell whether its hyphen stays."""
    if not any(map(_BREAK_AT_END.search, paragraphs)):
        return paragraphs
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
    letters = rf"(?:[^\W\d_]|{combining_mark()})++"
    return re.compile(rf"{letters}(?:[-\u2010\xad]\n?{letters})*+")
