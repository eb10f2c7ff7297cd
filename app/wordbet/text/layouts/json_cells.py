"""A column of text whose cells were encoded as JSON once more."""

import re
from collections.abc import Callable, Sequence

import orjson

from wordbet.text.reading_notes import ReadingNotes

_ESCAPE = re.compile(r'\\["nu]')


def cell_reader(sample: Sequence[str], notes: ReadingNotes) -> Callable[[str], str]:
    """Return what gives the text of each cell, in a column that starts with these."""
    cells = [cell for cell in sample if cell.strip()]
    if are_json_strings(cells):
        notes.remark("Its text is encoded as JSON strings, which were decoded.")
        return _decoded
    if 2 * sum(map(_is_structure, cells)) >= max(len(cells), 1):
        notes.doubt(
            "has JSON in its column of text, whose brackets and keys were read as words. "
            "Save the text in a column of its own."
        )
    return str


def are_json_strings(texts: Sequence[str]) -> bool:
    """Only an escape shows that the quotation marks are not those of dialogue."""
    return all(json_string(text) is not None for text in texts) and any(map(_ESCAPE.search, texts))


def json_string(text: str) -> str | None:
    value = _parsed(text) if text.lstrip().startswith('"') else None
    return value if isinstance(value, str) else None


def _decoded(cell: str) -> str:
    text = json_string(cell)
    return cell if text is None else text


def _is_structure(cell: str) -> bool:
    return cell.lstrip().startswith(("{", "[")) and _parsed(cell) is not None


def _parsed(text: str) -> object:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        return None
