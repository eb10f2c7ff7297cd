"""Finding a table's header, under whatever stands above it."""

import re
from dataclasses import dataclass

from wordbet.formats.fields import BadValue, Columns, choose_columns, has_ids_and_words, is_named_like_bets, unread_bets
from wordbet.formats.rival_columns import Content, may_be_word, require_one_column_of_guesses
from wordbet.game.scales import Scale
from wordbet.text.csv_quotes import unquoted, with_doubled_quotes
from wordbet.text.errors import UnreadableFile
from wordbet.text.totals import is_label_of_totals

TOTALS_LEFT_OUT = 'Left out each row of the submission that has a label such as "Total" and no id.'
_DELIMITERS = "\t;,| "
_MOST_TITLE_LINES = 50
_SAMPLE_ROWS = 200
_SAMPLE_LISTS = 20
_LONGEST_HEADER = 4096
_FRACTION = re.compile(r'"?(?:[\[{]\D*)?\s*-?(?:\d*[.,]\d*[1-9]\d*(?:[eE][+-]?\d+)?|\d[.,]?\d*[eE]-\d+)\b.*', re.DOTALL)
# As Python, NumPy, DuckDB and R print a list; not a word such as [UNK].
_LIST = re.compile(r"""(?:\[(?:\]$|['"(\[{]|np\.|[^\s\]]+, )|\{(?:['"]|\S+=)|c\(")""")

_LIST_OF_NUMBERS = re.compile(r"(?:\[|c\()\s*(?:np\.(?:float|int)\w*\()?[-.\d]")


@dataclass(frozen=True)
class TableLayout:
    """Where a table's header stands, and what it says of the rows."""

    header_line: int
    delimiter: str
    names: tuple[str, ...]
    # Of the id, the word, and the bet or else the rank; the last is -1 if there is neither.
    columns: tuple[int, int, int]
    has_ranks: bool
    has_lists: bool  # A row has a whole list in each cell.

    @property
    def unread_names(self) -> list[str]:
        return [name for place, name in enumerate(self.names) if place not in self.columns]


def find_layout(head: bytes, scale: Scale) -> TableLayout | None:
    """Return the layout, if one of the first lines is a header with ids and words."""
    most_lines = _MOST_TITLE_LINES + _SAMPLE_ROWS
    lines = [line[:_LONGEST_HEADER].decode(errors="replace") for line in head.split(b"\n", most_lines)[:most_lines]]
    for number, line in enumerate(lines[:_MOST_TITLE_LINES], 1):
        for delimiter in _DELIMITERS:
            names = tuple(fields_of(line, delimiter))
            if not has_ids_and_words(names):
                continue
            try:
                columns = choose_columns(names, scale, has_lists=False)
                # Between spaces, only the bare header counts: a title may well have "id" and "word" in it.
                if delimiter != " " or not columns.others:
                    rows = [
                        fields_of(with_doubled_quotes(row, delimiter), delimiter)
                        for row in lines[number:]
                        if row.strip()
                    ]
                    return _layout(number, delimiter, names, columns, rows)
            except BadValue as error:
                if delimiter != " ":
                    raise UnreadableFile(str(error), number) from None
    return None


def is_row_of_totals(cells: list[str], id_place: int) -> bool:
    """Its label stands in the place of the id, or elsewhere with that place empty. A row with an id is never one."""
    id_cell = "".join(cells[id_place : id_place + 1]).strip()
    if id_cell:
        return is_label_of_totals(id_cell)
    # The word "total" with a bet may just have lost its id.
    return any(is_label_of_totals(cell) and not cell.islower() for cell in cells)


def _layout(
    number: int, delimiter: str, names: tuple[str, ...], columns: Columns, rows: list[list[str]]
) -> TableLayout:
    has_row_names = rows and all(len(row) == len(names) + 1 and row[0].startswith('"') for row in rows[:-1] or rows)
    if has_row_names and names[0].startswith('"'):
        names = ("", *names)  # R gives them no header.
    id_place, word_place, value_place = (
        -1 if name is None else names.index(name) for name in (columns.id, columns.words, columns.bets or columns.rank)
    )

    def content_of(name: str) -> Content:
        place = names.index(name)
        return _content([unquoted(row[place].strip()) for row in rows if place < len(row)])

    require_one_column_of_guesses(columns.others, words=names[word_place], bets=columns.bets, content_of=content_of)
    if not columns.bets:
        for place, name in enumerate(names):
            has_fractions = any(_FRACTION.fullmatch(row[place][:60]) for row in rows if len(row) == len(names))
            if name in columns.others and (has_fractions or is_named_like_bets(name)):
                raise unread_bets(name.strip('"'))
    has_lists = _holds_lists(rows[:_SAMPLE_LISTS], word_place, value_place)
    return TableLayout(number, delimiter, names, (id_place, word_place, value_place), bool(columns.rank), has_lists)


def _content(cells: list[str]) -> Content:
    lists = [cell for cell in cells if _LIST.match(cell) or _LIST_OF_NUMBERS.match(cell)]
    if lists:
        return "numbers" if all(map(_LIST_OF_NUMBERS.match, lists)) else "words"
    return "word" if any(map(may_be_word, cells)) else None


def _holds_lists(rows: list[list[str]], word_place: int, value_place: int) -> bool:
    """A list of one word without quotes, as DuckDB prints it, shows only in its bets."""
    if any(row[value_place].startswith("[") for row in rows if 0 <= value_place < len(row)):
        return True
    cells = [row[word_place].strip('"') for row in rows if len(row) > word_place]
    if not cells or cells[0][:1] not in "[{c":
        return False
    return any(_LIST.match(cell) for cell in cells if cell != "[]")


def fields_of(text: str, delimiter: str) -> list[str]:
    """Split a line. A field keeps its quotes."""
    if delimiter == " ":
        return text.split()
    # The last field may be cut short inside its quotes.
    in_quotes = rf' *"(?:[^"]|"")*(?:" *(?=[{delimiter}]|$)|$)'
    return re.findall(rf"[{delimiter}]({in_quotes}|[^{delimiter}]*)", delimiter + text)
