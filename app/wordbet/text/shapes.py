"""Telling how one file of a corpus lays out its text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice

from wordbet.text import annotated, records, tables
from wordbet.text.archives import Member
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.decoding import as_utf8, lines_of, peek
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.recognising import TABLES, Kind, recognise

# As a column's name, this has each line read whole.
WHOLE_LINES = "all"
PLAIN = "plain text"
# No space follows a string's first quotation mark, as it would in a tokenised text.
_STRING = rb'"(?:[^"\\\s]|\\.)(?:[^"\\\n]|\\.)*+"'
_RECORD = rb"\{\s*+" + _STRING + rb"\s*+:"
_JSON = re.compile(rb"\s*+(?:(?:\[\s*+)?" + _RECORD + rb"|(?:\[\s*+){1,2}(?:\d++,\s*+)?" + _STRING + rb"\s*+[,\]])")
_RECORD_LINE = re.compile(_RECORD.decode())


@dataclass(frozen=True)
class Shape:
    """One file's text. One blank line ends a paragraph, and two a document."""

    name: str
    lines: Iterator[str]
    # Each line is a sentence already, or a paragraph of prose.
    has_whole_lines: bool = False
    is_tokenised: bool = False


def shape_of(member: Member, encoding: str | None, column: str | None, limits: ReadLimits) -> Shape:
    kind = recognise(member.head)
    if kind in TABLES:
        name = "Parquet" if kind is Kind.PARQUET else "Arrow"
        return _of_records(name, records.arrow_records(member, limits), column)
    pieces = as_utf8(member.chunks, encoding)
    first, pieces = peek(pieces)
    if column == WHOLE_LINES:
        return Shape(PLAIN, lines_of(pieces, limits))
    if _JSON.match(first.data):
        return _of_json(lines_of(pieces, NO_SIZE_LIMITS), column)
    return _of_lines(lines_of(pieces, limits), column)


def _of_json(lines: Iterator[str], column: str | None) -> Shape:
    """It is JSON Lines if its first line is a whole value, and another follows."""
    head = list(islice(lines, tables.SAMPLE_LINES))
    first, *others = list(filter(None, map(str.strip, head))) or ["  "]
    lines = chain(head, lines)
    if others and first[0] + first[-1] in ("{}", "[]") and others[0][0] == first[0]:
        return _of_records("JSON Lines", records.json_records(lines), column)
    return _of_records("JSON", records.json_array_records("\n".join(lines)), column)


def _of_lines(lines: Iterator[str], column: str | None) -> Shape:
    sample = list(islice(lines, tables.SAMPLE_LINES))
    lines = chain(sample, lines)
    if not any(map(str.strip, sample)):
        return Shape(PLAIN, lines)
    if annotated.is_conll(sample):
        return Shape("CoNLL-U", map(" ".join, annotated.conll_sentences(lines)), is_tokenised=True)
    if 2 * len(list(filter(_RECORD_LINE.match, sample))) >= len(sample):
        return _of_records("JSON Lines", records.json_records(lines), column)
    if table := tables.find_table(sample, column):
        return _of_records("a table", table.records(lines), column)
    field = annotated.text_field(sample, column)
    if field is not None:
        width = next(filter(None, map(str.strip, sample))).count("\t") + 1
        name = f"lines with ids or labels, and the text in column {field + 1}"
        return Shape(name, annotated.field_of_each(lines, field, width), has_whole_lines=True)
    if place := annotated.place_of_ids(sample):
        return Shape(f"lines with an id {place} their words", annotated.without_ids(lines, place), has_whole_lines=True)
    return Shape(PLAIN, lines)


def _of_records(name: str, found: Iterator[records.Record], column: str | None) -> Shape:
    first = next(found, None)
    if first is None:
        raise UnreadableFile(f"it is {name} without any record")
    column, texts = records.texts_of(chain([first], found), column)
    return Shape(f"{name}, with a document in each {quoted(column)}", _as_documents(texts))


def _as_documents(texts: Iterable[str]) -> Iterator[str]:
    for text in texts:
        lines = text.replace("\ufeff", "").replace("\0", " ").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        for has_words, group in groupby(lines, key=lambda line: bool(line.strip())):
            yield from group if has_words else [""]
        yield from ("", "")
