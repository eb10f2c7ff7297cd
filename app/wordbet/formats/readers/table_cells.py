"""Tables whose cells hold whole lists, as pandas, DuckDB and R print them."""

import ast
import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import orjson

from wordbet.formats.fields import BadValue, parse_id
from wordbet.formats.parsed_lists import ListCollector, ParsedLists, ParseTask
from wordbet.formats.readers.list_records import add_record
from wordbet.formats.readers.state import Reading
from wordbet.formats.readers.table_header import TOTALS_LEFT_OUT, TableLayout, is_row_of_totals
from wordbet.text.compression import DEFAULT_LIMITS
from wordbet.text.corpus_tables import allow_long_cells
from wordbet.text.csv_quotes import with_doubled_quotes
from wordbet.text.encodings import TextBlock, lines_of
from wordbet.text.errors import UnreadableFile, describe_size, printable

_LETTERS_PER_TASK = 1 << 21
_STRING = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_WRAPPER = re.compile(rf"np\.\w+\(({_STRING}|[^()]*)\)")
_VALUE = re.compile(rf"""{_STRING}|[^\s,]+""")
_VALUE_OF_PAIR = re.compile(rf"""{_STRING}|[^\s,:=()\[\]{{}}]+""")
# A word and its bet, for the longest list and one more.
_MOST_VALUES = 2 * (DEFAULT_LIMITS.list_words + 1)
_ABRIDGED = 'NumPy has left out the middle of the list, as "..."; write it as Parquet, or call .tolist() first'

# A row's first line, and its cells.
_Row = tuple[int, list[str]]


def cell_tasks(pieces: Iterator[TextBlock], layout: TableLayout, reading: Reading) -> Iterator[ParseTask]:
    rows: list[_Row] = []
    letters = 0
    for line, cells in _rows(pieces, layout, reading):
        rows.append((line, cells))
        letters += sum(map(len, cells)) + 8 * len(cells)
        if letters > _LETTERS_PER_TASK:
            yield partial(_parse_rows, rows, layout, reading)
            rows = []
            letters = 0
    yield partial(_parse_rows, rows, layout, reading)


def _rows(pieces: Iterator[TextBlock], layout: TableLayout, reading: Reading) -> Iterator[_Row]:
    limits = reading.rules.limits
    row_letters = 0
    first_line = layout.header_line + 1

    def counted_lines() -> Iterator[str]:
        nonlocal row_letters
        for text in islice(lines_of(pieces, limits), layout.header_line, None):
            row_letters += len(text) + 1
            if row_letters > limits.line_bytes:
                raise UnreadableFile(f"the row exceeds the limit of {describe_size(limits.line_bytes)}", first_line)
            yield f"{with_doubled_quotes(text, layout.delimiter)}\n"

    allow_long_cells()
    reader = csv.reader(counted_lines(), delimiter=layout.delimiter)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield first_line, cells
            row_letters = 0
            first_line = layout.header_line + reader.line_num + 1
    except csv.Error as error:
        raise UnreadableFile(f"it is not valid CSV ({printable(str(error), 60)})", first_line) from None


def _parse_rows(rows: list[_Row], layout: TableLayout, reading: Reading) -> ParsedLists:
    lists = ListCollector()
    id_place, word_place, value_place = layout.columns
    for line, cells in rows:
        if is_row_of_totals(cells, id_place):
            reading.mention(TOTALS_LEFT_OUT)
            continue
        item = None
        try:
            if len(cells) != len(layout.names):
                raise BadValue(f"the row has {len(cells)} fields and the header {len(layout.names)}")
            item = parse_id(cells[id_place])
            record = {"id": item, "words": _list_in(cells[word_place])}
            if value_place >= 0:
                record["ranks" if layout.has_ranks else "bets"] = _list_in(cells[value_place])
        except BadValue as error:
            lists.refuse(line, item, str(error))
        else:
            add_record(lists, line, record, reading.codes, reading.rules)
    return lists.finish()


def _list_in(cell: str) -> Any:
    """Return strings, or pairs or objects of them."""
    text = cell.strip()
    if "np." in text:
        text = _WRAPPER.sub(r"\1", text)
    if re.match(r"""\[[(\[{]\s*+['"]|\{""", text):
        values = list(map(_unquoted, _values_in(text, _VALUE_OF_PAIR)))
        pairs = [values[start : start + 2] for start in range(0, len(values), 2)]
        return _as_objects(pairs) if text.startswith("[{") else pairs
    inner = re.fullmatch(r"\[(.*)\]|c\((.*)\)", text, re.DOTALL)
    # R prints a list of one without its c().
    values = _values_in(inner[1] or inner[2] or "", _VALUE) if inner else [text] * bool(text)
    if "..." in values and ", " not in text.replace("', '", "").replace("','", ""):
        raise BadValue(_ABRIDGED)
    return list(map(_unquoted, values))


def _values_in(text: str, pattern: re.Pattern[str]) -> list[str]:
    values = [match[0] for match in islice(pattern.finditer(text), _MOST_VALUES)]
    if len(values) == _MOST_VALUES:
        raise BadValue(f"the list exceeds the limit of {DEFAULT_LIMITS.list_words:,} words")
    return values


def _as_objects(pairs: list[list[str]]) -> list[dict[str, str]]:
    """An object ends where one of its keys comes again."""
    objects: list[dict[str, str]] = [{}]
    for key, *value in pairs:
        if key in objects[-1]:
            objects.append({})
        objects[-1][key] = "".join(value)
    return objects


def _unquoted(value: str) -> str:
    if len(value) < 2 or value[0] not in "'\"" or value[-1] != value[0]:
        return value
    if "\\" not in value:
        return value[1:-1]
    try:
        return str(orjson.loads(value) if value[0] == '"' and "\\x" not in value else ast.literal_eval(value))
    except (ValueError, SyntaxError):
        raise BadValue(f"{printable(value)} is not a valid string") from None
