"""Finding a table's header, under whatever stands above it."""

import re
from dataclasses import dataclass

from wordbet.text.errors import UnreadableFile, quoted

_DELIMITERS = "\t;,| "
_MOST_TITLE_LINES = 50
_LONGEST_HEADER = 4096
# Of the id, the word and the bet: the proper name, and another that will do.
_NAMES = (("id", "item"), ("word", "words"), ("bet", "bets"))
_LIKE_BETS = re.compile(r"p|score|.*prob.*|bets?\W.*")


@dataclass(frozen=True)
class TableLayout:
    """Where a table's header stands, and what it says of the rows."""

    header_line: int
    delimiter: str
    width: int
    columns: tuple[int, int, int]  # of the id, the word and the bet; the last is -1 if there is none


def find_layout(head: bytes) -> TableLayout | None:
    """Return the layout, if one of the first lines is a header with `id` and `word`."""
    for number, line in enumerate(head.split(b"\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES], 1):
        text = line[:_LONGEST_HEADER].decode(errors="replace")
        for delimiter in _DELIMITERS:
            names = [header_name(field) for field in _fields(text, delimiter)]
            places = [_places(names, wanted) for wanted in _NAMES]
            id_places, word_places, _ = places
            is_bare = sum(map(len, places)) == len(names)
            # Between spaces, only the bare header counts: a title may well have "id" and "word" in it.
            if id_places and word_places and (delimiter != " " or is_bare):
                return TableLayout(number, delimiter, len(names), _columns(names, places, number))
    return None


def header_name(field: str) -> str:
    """Return a field in lower case, without the quotes, `#` or byte-order mark around it."""
    return field.strip().strip('"#\ufeff').strip().lower()


def _fields(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return text.split()
    # A delimiter is outside quotes if an even number of them follows.
    return re.split(rf'[{delimiter}](?=(?:[^"]*"[^"]*")*[^"]*$)', text)


def _places(names: list[str], wanted: tuple[str, ...]) -> list[int]:
    return [place for place, name in enumerate(names) if name in wanted]


def _columns(names: list[str], places: list[list[int]], line: int) -> tuple[int, int, int]:
    chosen = []
    for (proper_name, _), candidates in zip(_NAMES, places, strict=True):
        found = _places(names, (proper_name,)) or candidates
        if len(found) > 1:
            raise UnreadableFile(f'the header has the column "{proper_name}" twice', line)
        chosen.append(found[0] if found else -1)
    id_column, word_column, bet_column = chosen
    if bet_column < 0:
        for name in names:
            if _LIKE_BETS.fullmatch(name):
                raise UnreadableFile(f'the column of bets must be named "bet", not {quoted(name)}', line)
    return id_column, word_column, bet_column
