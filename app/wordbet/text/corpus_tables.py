"""Telling a corpus in CSV or TSV from plain text, whose lines have commas too, and reading its rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from wordbet.text.compression import DEFAULT_LIMITS
from wordbet.text.corpus_records import FENCE, TEXT_NAMES, Record
from wordbet.text.csv_quotes import unquoted
from wordbet.text.errors import UnreadableFile, printable
from wordbet.text.totals import is_label_of_totals

SAMPLE_LINES = 1000
_DELIMITERS = "\t,;|"
NO_DELIMITER = "\0"  # No text holds it.
_MOST_TITLE_LINES = 10
_NAME = re.compile(r"|[^\W\d][\w.:-]{0,40}(?: [\w.:-]{1,20}){0,2}")
_R_HEADER = re.compile(r'"[\w.]+"(?: "[\w.]+")*\s*')
LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True)
class Table:
    delimiter: str
    names: list[str]  # "1", "2" and so on, where it has no header
    skipped_lines: int  # its header, and anything above that
    has_quotes: bool
    has_quoted_names: bool = False  # as R writes them

    def records(self, lines: Iterable[str]) -> Iterator[Record]:
        body: Iterable[str] = islice(lines, self.skipped_lines, None)
        if self.delimiter == " ":
            body = map(str.rstrip, body)
        rows = _rows(body, self.delimiter) if self.has_quotes else _unquoted_rows(body, self.delimiter)
        return self._named(rows)

    def exact_records(self, data: bytes) -> list[Record]:
        """Read a whole file, with every cell as it is stored. Between tabs or bars, quotes may be mere text."""
        try:
            return list(self._named(self._exact_rows(data, has_quotes=True)))
        except UnreadableFile:
            if self.delimiter not in "\t|":
                raise
        return list(self._named(self._exact_rows(data, has_quotes=False)))

    def _exact_rows(self, data: bytes, *, has_quotes: bool) -> Iterator[list[str]]:
        lines = _lines_with_ends(data)
        above = list(islice(lines, self.skipped_lines))
        # Under the header "id, text", a space belongs to the delimiter.
        is_spaced = bool(above) and 0 < above[-1].count(self.delimiter) == above[-1].count(f"{self.delimiter} ")
        quoting: Literal[0, 3] = csv.QUOTE_MINIMAL if has_quotes else csv.QUOTE_NONE
        reader = csv.reader(lines, delimiter=self.delimiter, quoting=quoting, skipinitialspace=is_spaced, strict=True)
        with _blaming_the_table(), _allowing_cells_of(len(data)):
            yield from (row for row in reader if len(row) == len(self.names) or any(map(str.strip, row)))

    def _named(self, rows: Iterable[list[str]]) -> Iterator[Record]:
        for number, row in enumerate(rows, 1):
            if len(row) == len(self.names):
                yield dict(zip(self.names, row, strict=True))
            elif row != [FENCE]:
                raise UnreadableFile(f"record {number:,} has {len(row)} fields, and not {len(self.names)}")


def allow_long_cells() -> None:
    """By default, Python's reader of CSV refuses a cell of over 128 KiB."""
    csv.field_size_limit(max(csv.field_size_limit(), DEFAULT_LIMITS.line_bytes))


def wanted_names(column: str | None) -> tuple[str, ...]:
    """Return the names, in lower case, by which a header shows that its table holds the text."""
    return (*TEXT_NAMES, (column or "text").lower())


def find_table(sample: Sequence[str], column: str | None) -> Table | None:
    wanted = wanted_names(column)
    for start, line in enumerate(sample[:_MOST_TITLE_LINES]):
        for delimiter in filter(line.__contains__, _DELIMITERS):
            if table := _under_named_header(sample, start, delimiter, wanted):
                return table
    for delimiter in filter(sample[0].__contains__, _DELIMITERS):
        if table := _by_its_rows(sample, delimiter):
            return table
    return _of_one_column(sample, wanted)


def declared_table(sample: Sequence[str], column: str | None, delimiter: str) -> Table | None:
    """Return the table in a file whose name says that it is one. `delimiter` is the usual one for that name."""
    first = sample[0].strip().strip('"')
    one_column = Table(NO_DELIMITER, [first], 1, has_quotes=True)
    wanted = wanted_names(column)
    if first.lower() in wanted:
        return one_column
    found = find_table(sample, column)
    if found and found.skipped_lines and len(found.names) > 1:
        return found
    for each in filter(first.__contains__, delimiter + _DELIMITERS):
        names = [name.strip().strip('"') for name in sample[0].split(each)]
        # A number names a column only where there is no header.
        is_named = any(name.lower() in wanted and not name.isdecimal() for name in names)
        if is_named or (all(map(_NAME.fullmatch, names)) and not found):
            return Table(each, names, 1, has_quotes=True)
    return one_column if first and " " not in first and _NAME.fullmatch(first) else found


def r_table(sample: Sequence[str]) -> Table | None:
    """Return what R's `write.table` writes by default: quoted names and cells, with spaces between them."""
    if not _R_HEADER.fullmatch(sample[0]):
        return None
    names = sample[0].replace('"', "").split()
    rows, has_quotes = _sample_rows([line.rstrip() for line in sample[1:]], " ")
    if _width_of(rows) == len(names) + 1:
        names = ["", *names]
    is_table = has_quotes and _width_of(rows) == len(names) > 1
    return Table(" ", names, 1, has_quotes=True, has_quoted_names=True) if is_table else None


def repeats_header(row: Record) -> bool:
    """In a table of one column, the header's name may be a document."""
    return len(row) > 1 and all(cell.lstrip("\ufeff") == name for name, cell in row.items())


def is_row_of_totals(row: Record) -> bool:
    """It has a label such as "Total", and else only numbers."""
    filled = [cell for cell in row.values() if cell.strip()]
    worded = [cell for cell in filled if LETTER.search(cell)]
    # A document may be the one word "all", beside its id.
    return len(filled) > 1 and worded == filled[:1] and is_label_of_totals(worded[0]) and not worded[0].islower()


def _under_named_header(sample: Sequence[str], start: int, delimiter: str, wanted: Sequence[str]) -> Table | None:
    written = sample[start].split(delimiter)
    names = [name.strip().strip('"') for name in written]
    if not any(name.lower() in wanted for name in names) or not all(map(_NAME.fullmatch, names)):
        return None
    is_tight = all(name == name.strip() for name in written)
    if not is_tight and " " in "".join(names):
        return None
    rows, has_quotes = _sample_rows(sample[start + 1 :], delimiter)
    has_quoted_names = written[0].startswith('"')
    if _width_of(rows) == len(names) + 1 and (has_quoted_names or _are_numbered(rows)):
        names = ["", *names]  # R gives its row names no header.
    if _width_of(rows) == len(names) or (is_tight and not start):
        return Table(delimiter, names, start + 1, has_quotes, has_quoted_names)
    return None


def _are_numbered(rows: Sequence[Sequence[str]]) -> bool:
    return len(rows) > 1 and all(row[0] == str(number) for number, row in enumerate(rows, 1))


def _by_its_rows(sample: Sequence[str], delimiter: str) -> Table | None:
    """All rows have the same fields, some with phrases. In prose, a space would follow the delimiter."""
    rows, has_quotes = _sample_rows(sample, delimiter)
    if len(rows) < 2 or (_width_of(rows) or 1) == 1:
        return None
    first, *others = rows
    columns = list(zip(*others, strict=True))
    phrases = [field for column in columns if _holds_phrases(column) for field in column]
    is_spaced = 2 * sum(line.partition(delimiter)[2].startswith(" ") for line in sample) >= sum(map(bool, sample))
    if is_spaced or 2 * sum(field[:1].isdigit() for field in phrases) >= len(phrases):
        return None
    has_numbers = any(all(map(str.isdecimal, column)) for column in columns)
    are_names = all(map(_NAME.fullmatch, first)) and (has_numbers or " " not in "".join(first))
    is_unlike_rows = not any(name in column for name, column in zip(first, columns, strict=True))
    if first == ["", "0"] or (are_names and is_unlike_rows):
        return Table(delimiter, first, 1, has_quotes, has_quoted_names=sample[0].startswith('"'))
    # Between tabs, a line is a sentence, and not a document.
    if delimiter == "\t":
        return None
    return Table(delimiter, [str(number) for number in range(1, len(first) + 1)], 0, has_quotes)


def _of_one_column(sample: Sequence[str], wanted: Sequence[str]) -> Table | None:
    """A first line such as "Article" is more likely a title, unless the others are quoted as CSV is."""
    name = sample[0].strip('"')
    # A line of dialogue may be "Stop."
    if " " in name or name.endswith((".", "-")) or not _NAME.fullmatch(name):
        return None
    rows, has_quotes = _sample_rows(sample[1:], "\t")
    if _width_of(rows) != 1:
        return None
    is_csv = has_quotes and (name in wanted or _width_of(_sample_rows(sample[1:], ",")[0]) == 1)
    is_bare_list = name in wanted and len(rows) > 1 and all(line.strip() and '"' not in line for line in sample)
    return Table("\t", [name], 1, has_quotes=True) if is_csv or is_bare_list else None


def _holds_phrases(column: Sequence[str]) -> bool:
    return 2 * sum(" " in field.strip() for field in column) >= len(column)


def _width_of(rows: Sequence[Sequence[str]]) -> int | None:
    widths = {len(row) for row in rows if row != [FENCE]}
    return widths.pop() if len(widths) == 1 else None


def _sample_rows(lines: Sequence[str], delimiter: str) -> tuple[list[list[str]], bool]:
    """Return the rows, and whether they are quoted as CSV. Between tabs or bars, most tools never quote."""
    rows: list[list[str]] = []
    try:
        rows.extend(_rows(lines, delimiter))
    except UnreadableFile as error:
        # The sample may end inside a field.
        if "unexpected end" not in error.cause or len(lines) < SAMPLE_LINES - _MOST_TITLE_LINES:
            return list(_unquoted_rows(lines, delimiter)), delimiter in ",;"
    has_quoted_field = any(field.startswith('"') for line in lines for field in line.split(delimiter))
    if delimiter in ",;" or (has_quoted_field and _width_of(rows)):
        return rows, True
    return list(_unquoted_rows(lines, delimiter)), False


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    allow_long_cells()
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    with _blaming_the_table():
        yield from (row for row in reader if any(map(str.strip, row)))


def _lines_with_ends(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


@contextmanager
def _allowing_cells_of(size: int) -> Iterator[None]:
    """The limit holds for the whole process, so it is put back."""
    allow_long_cells()
    usual = csv.field_size_limit(max(csv.field_size_limit(), size))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@contextmanager
def _blaming_the_table() -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise UnreadableFile(f"it is not valid CSV ({printable(str(error), 60)})") from None


def _unquoted_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    for line in filter(str.strip, lines):
        fields = line.split(delimiter)
        yield [unquoted(field) if _is_quoted(field) else field for field in fields]


def _is_quoted(field: str) -> bool:
    return '""' in field and field[0] == field[-1] == '"' and '"' not in field[1:-1].replace('""', "")
