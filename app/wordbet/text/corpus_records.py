"""Corpora in which each record is a document: JSON, CSV, Parquet and Arrow."""

import ast
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from typing import Any

import orjson

from wordbet.base.installation import require
from wordbet.text.archives import Member
from wordbet.text.compression import ReadLimits
from wordbet.text.errors import UnreadableFile, quoted

COLUMN_OPTION = "--column (a campaign's setting: text_column)"
FENCE = "```"  # Markdown's, around pasted text.
ASIDES = (FENCE, "//", "#")  # A line of JSON Lines that starts so is no record.
# In order of preference.
TEXT_NAMES = ("text", "texte", "sentence", "content", "body", "document", "article", "tokens", "words")
# As pandas, or JSON, writes a list of words into a cell of CSV.
_PRINTED_LIST = re.compile(r"""\[(?:(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")(?:, ?|\]\Z))++""")
SAMPLE_RECORDS = 200
_ROWS_AT_ONCE = 256

Record = Mapping[str, Any]


def json_records(lines: Iterable[str]) -> Iterator[Record]:
    """Read JSON Lines."""
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith(ASIDES):
            yield as_record(parse_json(line, number))


def json_array_records(text: str) -> Iterator[Record]:
    """Read an array of records or of strings, which may be the only array in an object."""
    return records_in(parse_json(text, 1))


def records_in(value: Any) -> Iterator[Record]:
    """Return the records of a parsed array, or of an object that is one or holds one array of them."""
    if isinstance(value, dict):
        arrays = [each for each in value.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
        value = arrays[0] if len(arrays) == 1 else [value]
    return map(as_record, value)


def parse_json(text: str | bytes | memoryview, first_line: int) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise UnreadableFile(f"it is not valid JSON ({error.msg})", first_line + error.lineno - 1) from None


def arrow_records(member: Member, limits: ReadLimits, also: Collection[str] = ()) -> Iterator[Record]:
    """Read the columns of Parquet, Feather or Arrow that could hold text, and those named `also`, in lower case."""
    require("pyarrow", "A text in Parquet or Arrow")
    from wordbet.text.arrow_files import blaming_the_file, read_batches

    with ExitStack() as stack, blaming_the_file():
        path = member.path or stack.enter_context(member.unpacking.spooled(member.chunks))
        size = 0
        for batch in read_batches(path, _ROWS_AT_ONCE):
            size += batch.nbytes
            limits.check_size(size)
            names = [field.name for field in batch.schema if _may_be_text(field) or field.name.strip().lower() in also]
            for start in range(0, len(batch), _ROWS_AT_ONCE):
                yield from batch.slice(start, _ROWS_AT_ONCE).select(names).to_pylist()


def _may_be_text(field: Any) -> bool:
    return "string" in str(field.type) and "struct" not in str(field)


def as_record(value: Any) -> Record:
    if isinstance(value, list) and not _is_text(value):
        return {str(number): field for number, field in enumerate(value, 1)}
    return value if isinstance(value, dict) else {"text": value}


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and all(isinstance(each, str) for each in value))


def _has_words(value: Any) -> bool:
    return bool(value) and _is_text(value)


def text_column(sample: list[Record], column: str | None) -> str:
    """Return the name of the column that holds the text: the user's, a usual one, or the only one with phrases."""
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
    usual = [by_lower_name[name] for name in TEXT_NAMES if name in by_lower_name]
    with_phrases = {name for name, value in filled if isinstance(value, list) or " " in value.strip()}
    candidates = [name for name in usual if name in with_phrases][:1] or list(with_phrases) or usual[:1] or names
    if len(candidates) > 1:
        raise UnreadableFile(f"several of its columns may be the text: name one of {listed} with {COLUMN_OPTION}")
    return candidates[0]


def text_of(record: Record, name: str, number: int) -> str:
    # Spark leaves out a key whose value is null.
    value = record.get(name)
    if value is None:
        return ""
    if isinstance(value, str) and _PRINTED_LIST.fullmatch(value):
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
    if not _is_text(value):
        raise UnreadableFile(f"the {quoted(name)} of record {number:,} is not text")
    if isinstance(value, str):
        return value
    # A list holds sentences, or one sentence's words.
    are_sentences = 2 * sum(" " in each for each in value) > len(value)
    return ("\n" if are_sentences else " ").join(value)
