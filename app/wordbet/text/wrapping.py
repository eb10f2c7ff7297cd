"""Prose whose lines are wrapped, and whose words may be broken over two of them."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

# A text's own words tell whether a hyphen belongs to a word. This many paragraphs are consulted at a time.
_PARAGRAPHS_AT_ONCE = 10_000
_WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
_BREAK = re.compile(r"(?<![^\W\d_])([^\W\d_]+)([-\u2010\xad])\n([^\W\d_]+)")
_BREAK_AT_END = re.compile("[-\u2010\xad]\n")
# As in "pre- and post-war".
_CONJUNCTIONS = {"and", "or", "und", "oder", "et", "ou"}
# They end a compound far more often than a word.
_LAST_PARTS = {"il", "ils", "elle", "elles", "je", "moi", "toi", "lui", "nous", "vous", "là", "même", "être"}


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
    seen = set(_WORD.findall(_BREAK.sub(" ", "\n\n".join(paragraphs)).lower()))

    def mended(match: re.Match[str]) -> str:
        first, hyphen, last = match.groups()
        if hyphen == "\xad" or (first + last).lower() in seen:
            return first + last
        if last in _CONJUNCTIONS:
            return match[0]
        is_compound = f"{first}-{last}".lower() in seen or {first.lower(), last.lower()} <= seen
        starts_a_name = last[0].isupper() and not first.isupper()
        return f"{first}-{last}" if is_compound or starts_a_name or last in _LAST_PARTS else first + last

    return [_BREAK.sub(mended, paragraph) for paragraph in paragraphs]
