"""Corpora in which each record is a document: JSON, CSV, Parquet and Arrow."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any

import orjson

from wordbet.text.archives import Member
from wordbet.text.compression import DEFAULT_LIMITS, ReadLimits, spooled
from wordbet.text.errors import UnreadableFile, printable, quoted

COLUMN_OPTION = "--column (a campaign's setting: text_column)"
# In order of preference.
_TEXT_NAMES = ("text", "texte", "sentence", "content", "body", "document", "article", "tokens", "words")
_NAME = re.compile(r"(?:[^\W\d][\w.:-]{0,40})?")
SAMPLE_LINES = 1000
_SAMPLE_RECORDS = 200
_ROWS_AT_ONCE = 256

Record = Mapping[str, Any]


def allow_long_cells() -> None:
    """By default, Python's reader of CSV refuses a cell of over 128 KiB."""
    csv.field_size_limit(max(csv.field_size_limit(), DEFAULT_LIMITS.line_bytes))


def texts_of(records: Iterator[Record], column: str | None) -> tuple[str, Iterator[str]]:
    """Return the name of the column that holds the text, and each record's text."""
    sample = list(islice(records, _SAMPLE_RECORDS))
    name = _text_column(sample, column)
    texts = (_text_of(record, name, number) for number, record in enumerate(chain(sample, records), 1))
    return name, texts


def json_records(lines: Iterable[str]) -> Iterator[Record]:
    """Read JSON Lines."""
    for number, line in enumerate(lines, 1):
        if line.strip():
            yield _as_record(parse_json(line, number))


def json_array_records(text: str) -> Iterator[Record]:
    """Read an array of records or of strings, which may be the only array in an object."""
    value = parse_json(text, 1)
    if isinstance(value, dict):
        arrays = [each for each in value.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
        value = arrays[0] if len(arrays) == 1 else [value]
    return map(_as_record, value)


def parse_json(text: str, first_line: int) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise UnreadableFile(f"it is not valid JSON ({error.msg})", first_line + error.lineno - 1) from None


def table_delimiter(sample: Sequence[str], column: str | None) -> str | None:
    """Return the delimiter, if these first lines are a table under a header."""
    wanted = (*_TEXT_NAMES, (column or "text").lower())
    if sample[0].strip('"').lower() in wanted:
        # With one column, no comma may split a row.
        return "\t" if _is_valid_csv(sample, "\t") else None
    for delimiter in "\t,;":
        header = [name.strip('"') for name in sample[0].split(delimiter)]
        if len(header) == 1 or _looks_like_prose(header):
            continue
        if any(name.lower() in wanted for name in header):
            return delimiter
        rows = list(_rows(sample, delimiter, strict=False))[1:]
        # The last row may be cut short.
        is_even = set(map(len, rows[:-1] or rows)) == {len(header)}
        has_phrases = any(" " in field.strip() for row in rows for field in row)
        if is_even and has_phrases and all(map(_NAME.fullmatch, header)):
            return delimiter
    return None


def table_records(lines: Iterator[str], delimiter: str, sample: Sequence[str]) -> Iterator[Record]:
    header_line = next(lines)
    [header] = _rows([header_line], delimiter, strict=False)
    lines = chain([header_line], lines)
    has_quotes = delimiter != "\t" or len(header) == 1 or _quotes_are_csvs(sample)
    rows = _rows(lines, delimiter, strict=True) if has_quotes else _unquoted_rows(lines)
    for number, row in enumerate(islice(rows, 1, None), 1):
        if len(row) != len(header):
            raise UnreadableFile(f"record {number:,} has {len(row)} fields, and the header {len(header)}")
        yield dict(zip(header, row, strict=True))


def arrow_records(member: Member, limits: ReadLimits) -> Iterator[Record]:
    """Read the columns of Parquet, Feather or Arrow that could hold text."""
    from wordbet.text.arrow_files import blaming_the_file, read_batches

    with ExitStack() as stack, blaming_the_file():
        path = member.path or Path(stack.enter_context(spooled(member.chunks)).name)
        size = 0
        for batch in read_batches(path, _ROWS_AT_ONCE):
            size += batch.nbytes
            limits.check_size(size)
            names = [field.name for field in batch.schema if "string" in str(field.type) and "struct" not in str(field)]
            for start in range(0, len(batch), _ROWS_AT_ONCE):
                yield from batch.slice(start, _ROWS_AT_ONCE).select(names).to_pylist()


def _as_record(value: Any) -> Record:
    return value if isinstance(value, dict) else {"text": value}


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and all(isinstance(each, str) for each in value))


def _has_words(value: Any) -> bool:
    return bool(value) and _is_text(value)


def _text_column(sample: list[Record], column: str | None) -> str:
    filled = [(name, value) for record in sample for name, value in record.items() if name and _has_words(value)]
    names = list(dict.fromkeys(name for name, _ in filled))
    if not names:
        raise UnreadableFile("none of its columns holds text")
    listed = ", ".join(map(quoted, names[:8]))
    by_lower_name = {name.strip().lower(): name for name in names}
    if column:
        if column in names or column.lower() in by_lower_name:
            return column if column in names else by_lower_name[column.lower()]
        raise UnreadableFile(f"it has no column {quoted(column)} with text; {COLUMN_OPTION} may name {listed}")
    usual = [by_lower_name[name] for name in _TEXT_NAMES if name in by_lower_name]
    with_phrases = {name for name, value in filled if isinstance(value, list) or " " in value.strip()}
    candidates = [name for name in usual if name in with_phrases][:1] or list(with_phrases) or usual[:1] or names
    if len(candidates) > 1:
        raise UnreadableFile(f"several of its columns may be the text: name one of {listed} with {COLUMN_OPTION}")
    return candidates[0]


def _text_of(record: Record, name: str, number: int) -> str:
    if name not in record:
        raise UnreadableFile(f"record {number:,} has no {quoted(name)}")
    value = record[name]
    if value is None:
        return ""
    if not _is_text(value):
        raise UnreadableFile(f"the {quoted(name)} of record {number:,} is not text")
    if isinstance(value, str):
        return value
    # A list holds sentences, or one sentence's words.
    are_sentences = 2 * sum(" " in each for each in value) > len(value)
    return ("\n" if are_sentences else " ").join(value)


def _looks_like_prose(header: list[str]) -> bool:
    return any(name != name.strip() or name.count(" ") > 2 for name in header)


def _rows(lines: Iterable[str], delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    allow_long_cells()
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, strict=strict)
    try:
        yield from filter(None, reader)
    except csv.Error as error:
        if strict:
            raise UnreadableFile(f"it is not valid CSV ({printable(str(error), 60)})", reader.line_num) from None


def _quotes_are_csvs(sample: Sequence[str]) -> bool:
    """Between tabs, pandas and R quote as in CSV, and most other tools never do."""
    has_quoted_field = any(field.startswith('"') for line in sample for field in line.split("\t"))
    return has_quoted_field and _is_valid_csv(sample, "\t")


def _is_valid_csv(sample: Sequence[str], delimiter: str) -> bool:
    try:
        return len(set(map(len, _rows(sample, delimiter, strict=True)))) == 1
    except UnreadableFile as error:
        # The sample may end inside a field.
        return "unexpected end" in error.cause and len(sample) == SAMPLE_LINES


def _unquoted_rows(lines: Iterable[str]) -> Iterator[list[str]]:
    for line in filter(None, lines):
        fields = line.split("\t")
        yield [field[1:-1].replace('""', '"') if _is_quoted(field) else field for field in fields]


def _is_quoted(field: str) -> bool:
    return '""' in field and field[0] == field[-1] == '"' and '"' not in field[1:-1].replace('""', "")
