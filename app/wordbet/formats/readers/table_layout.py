"""Finding a table's header, under whatever stands above it."""

import re
from dataclasses import dataclass

from wordbet.text.errors import UnreadableFile, quoted

_DELIMITERS = "\t;,| "
_MOST_TITLE_LINES = 50
_LONGEST_HEADER = 4096
_NAMES = (("id", "item"), ("word", "words"), ("bet", "bets"))
_LIKE_BETS = re.compile(r"p|score|.*prob.*|bets?\W.*")


@dataclass(frozen=True)
class TableLayout:
    header_line: int
    delimiter: str
    width: int
    columns: tuple[int, int, int]  # of the id, the word and the bet; the last is -1 if there is none


def find_layout(head: bytes) -> TableLayout | None:
    """Return the layout, if one of the first lines is a header with `id` and `word`."""
    for number, line in enumerate(head.split(b"\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES], 1):
        text = line[:_LONGEST_HEADER].decode(errors="replace")
        for delimiter in _DELIMITERS:
            fields = text.split() if delimiter == " " else re.split(rf'[{delimiter}](?=(?:[^"]*"[^"]*")*[^"]*$)', text)
            names = [header_name(field) for field in fields]
            places = [[place for place, name in enumerate(names) if name in wanted] for wanted in _NAMES]
            # Between spaces, only the bare header counts: a title may well have "id" and "word" in it.
            if places[0] and places[1] and (delimiter != " " or sum(map(len, places)) == len(names)):
                return TableLayout(number, delimiter, len(names), _columns(names, places, number))
    return None


def header_name(field: str) -> str:
    return field.strip().strip('"#\ufeff').strip().lower()


def _columns(names: list[str], places: list[list[int]], line: int) -> tuple[int, int, int]:
    chosen = []
    for (name, _), found in zip(_NAMES, places, strict=True):
        found = [place for place in found if names[place] == name] or found
        if len(found) > 1:
            raise UnreadableFile(f'the header has the column "{name}" twice', line)
        chosen.append(found[0] if found else -1)
    if chosen[2] < 0 and (other := next(filter(_LIKE_BETS.fullmatch, names), None)):
        raise UnreadableFile(f'the column of bets must be named "bet", not {quoted(other)}', line)
    return chosen[0], chosen[1], chosen[2]
