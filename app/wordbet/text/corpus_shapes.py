"""How one file of a corpus lays out its text, and the lines that have more than their words, as CoNLL-U's do."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice, tee

from wordbet.text.archives import Member
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.corpus_records import COLUMN_OPTION, Record, arrow_records, json_array_records, json_records, texts_of
from wordbet.text.corpus_tables import SAMPLE_LINES, find_table
from wordbet.text.domains import DomainColumn
from wordbet.text.encodings import as_utf8, lines_of, peek
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.file_kinds import TABLES, Kind, recognise

# As a column's name, this has each line read whole.
WHOLE_LINES = "all"
PLAIN = "plain text"
# No space follows a string's first quotation mark, as it would in a tokenised text.
_STRING = rb'"(?:[^"\\\s]|\\.)(?:[^"\\\n]|\\.)*+"'
_RECORD = rb"\{\s*+" + _STRING + rb"\s*+:"
_JSON = re.compile(rb"\s*+(?:(?:\[\s*+)?" + _RECORD + rb"|(?:\[\s*+){1,2}(?:\d++,\s*+)?" + _STRING + rb"\s*+[,\]])")
_RECORD_LINE = re.compile(_RECORD.decode())

_CONLL_ROW = re.compile(r"(?P<first>\d+)(?:-(?P<last>\d+)|(?P<empty>\.\d+))?\t(?P<form>[^\t]+)(?:\t[^\t]+){4,}\s*")
_ID = r"[^\s(),;|\d]{0,60}\d[^\s(),;|]{0,100}"
# So many lines that all begin with different numbers are no chance.
_TELLING_LINES = 20
# Kaldi puts an id first; NIST's transcripts put it last, in brackets.
_ID_PLACES = {
    "before": re.compile(rf"\s*+(?P<id>{_ID})(?:\s++(?P<text>.*)|$)"),
    "after": re.compile(rf"(?P<text>.*)\s\((?P<id>{_ID})\)\s*"),
}


@dataclass(frozen=True)
class Shape:
    """One file's text. One blank line ends a paragraph, and two a document."""

    name: str
    lines: Iterator[str]
    # Each line is a sentence already, or a paragraph of prose.
    has_whole_lines: bool = False
    is_tokenised: bool = False
    has_records: bool = False
    # Filled as the lines are read: where the records' domain changes, the blank lines so far, and the new domain.
    domain_changes: Sequence[tuple[int, str | None]] = ()


def shape_of(
    member: Member, encoding: str | None, column: str | None, domain_column: DomainColumn, limits: ReadLimits
) -> Shape:
    kind = recognise(member.head)
    if kind in TABLES:
        name = "Parquet" if kind is Kind.PARQUET else "Arrow"
        return _of_records(name, arrow_records(member, limits, domain_column.columns), column, domain_column)
    pieces = as_utf8(member.chunks, encoding)
    first, pieces = peek(pieces)
    if column == WHOLE_LINES:
        return Shape(PLAIN, lines_of(pieces, limits))
    if _JSON.match(first.data):
        return _of_json(lines_of(pieces, NO_SIZE_LIMITS), column, domain_column)
    return _of_lines(lines_of(pieces, limits), column, domain_column)


def _of_json(lines: Iterator[str], column: str | None, domain_column: DomainColumn) -> Shape:
    """It is JSON Lines if its first line is a whole value, and another follows."""
    head = list(islice(lines, SAMPLE_LINES))
    first, *others = list(filter(None, map(str.strip, head))) or ["  "]
    lines = chain(head, lines)
    if others and first[0] + first[-1] in ("{}", "[]") and others[0][0] == first[0]:
        return _of_records("JSON Lines", json_records(lines), column, domain_column)
    return _of_records("JSON", json_array_records("\n".join(lines)), column, domain_column)


def _of_lines(lines: Iterator[str], column: str | None, domain_column: DomainColumn) -> Shape:
    sample = list(islice(lines, SAMPLE_LINES))
    lines = chain(sample, lines)
    if not any(map(str.strip, sample)):
        return Shape(PLAIN, lines)
    if _is_conll(sample):
        return Shape("CoNLL-U", map(" ".join, _conll_sentences(lines)), is_tokenised=True)
    if 2 * len(list(filter(_RECORD_LINE.match, sample))) >= len(sample):
        return _of_records("JSON Lines", json_records(lines), column, domain_column)
    if table := find_table(sample, column):
        return _of_records("a table", table.records(lines), column, domain_column)
    field = _text_field(sample, column)
    if field is not None:
        width = next(filter(None, map(str.strip, sample))).count("\t") + 1
        name = f"lines with ids or labels, and the text in column {field + 1}"
        return Shape(name, _field_of_each(lines, field, width), has_whole_lines=True)
    if place := _place_of_ids(sample):
        return Shape(f"lines with an id {place} their words", _without_ids(lines, place), has_whole_lines=True)
    return Shape(PLAIN, lines)


def _of_records(name: str, found: Iterator[Record], column: str | None, domain_column: DomainColumn) -> Shape:
    first = next(found, None)
    if first is None:
        raise UnreadableFile(f"it is {name} without any record")
    for_texts, for_domains = tee(chain([first], found))
    column, texts = texts_of(for_texts, column)
    domains = (domain_column.domain_of(record, number) for number, record in enumerate(for_domains, 1))
    changes: list[tuple[int, str | None]] = []
    lines = _as_documents(zip(texts, domains, strict=True), changes)
    return Shape(f"{name}, with a document in each {quoted(column)}", lines, has_records=True, domain_changes=changes)


def _as_documents(texts: Iterable[tuple[str, str | None]], changes: list[tuple[int, str | None]]) -> Iterator[str]:
    """Yield the lines of each text, and note in `changes` where its domain is not that of the one before."""
    blank_lines = 0
    last_domain = None
    for text, domain in texts:
        if domain != last_domain:
            changes.append((blank_lines, domain))
            last_domain = domain
        lines = text.replace("\ufeff", "").replace("\0", " ").replace("\r\n", "\n").replace("\r", "\n").split("\n")
        for has_words, group in groupby(lines, key=lambda line: bool(line.strip())):
            yield from group if has_words else [""]
            blank_lines += not has_words
        yield from ("", "")
        blank_lines += 2


def _is_conll(sample: Sequence[str]) -> bool:
    rows = [line for line in sample if line.strip() and not line.startswith("#")]
    if not rows or not all(map(_CONLL_ROW.fullmatch, rows)):
        return False
    return rows[0].startswith("1") and 2 * sum(" " in row for row in rows) < len(rows)


def _conll_sentences(lines: Iterable[str]) -> Iterator[list[str]]:
    """Yield words as the text has them: "du", and not "de" and "le". Empty sentences end paragraphs and documents."""
    sentence: list[str] = []
    covered = 0
    for number, line in enumerate(lines, 1):
        if row := _CONLL_ROW.fullmatch(line):
            if not row["empty"] and int(row["first"]) > covered:
                sentence += row["form"].split()
                covered = int(row["last"] or row["first"])
        elif line.startswith("#"):
            yield from [[]] * {"newpar": 1, "newdoc": 2}.get(line[1:].strip()[:6], 0)
        elif line.strip():
            raise UnreadableFile("the line is not a row of CoNLL-U, as those before it are", number)
        elif sentence:
            yield sentence
            sentence = []
            covered = 0
    if sentence:
        yield sentence


def _text_field(sample: Sequence[str], column: str | None) -> int | None:
    """Return which field between tabs is the text, from 0, if all these lines have the same several."""
    rows = [line.strip().split("\t") for line in sample if line.strip()]
    if len(set(map(len, rows))) != 1 or len(rows[0]) == 1:
        return None
    if column and column.isdecimal() and 1 <= int(column) <= len(rows[0]):
        return int(column) - 1
    with_phrases = [place for place, fields in enumerate(zip(*rows, strict=True)) if _has_phrases(fields)]
    if len(with_phrases) > 1:
        numbers = " or ".join(str(place + 1) for place in with_phrases[:8])
        raise UnreadableFile(f"several of its columns may be the text: give {numbers} or all as {COLUMN_OPTION}")
    return with_phrases[0] if with_phrases else None


def _field_of_each(lines: Iterable[str], place: int, width: int) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        fields = line.lstrip().split("\t", width - 1)
        if line.strip() and len(fields) <= place:
            raise UnreadableFile("the line has fewer fields than those before it", number)
        yield fields[place] if line.strip() else ""


def _place_of_ids(sample: Sequence[str]) -> str | None:
    """Return "before" or "after" if each line has an id there: a word with a digit that is no other line's id."""
    lines = [line for line in sample if line.strip()]
    for place, pattern in _ID_PLACES.items():
        matches = [match for match in map(pattern.fullmatch, lines) if match]
        ids = {match["id"] for match in matches}
        if not len(ids) == len(lines) > 1:
            continue
        if not _are_serial([match["id"] for match in matches]):
            continue
        words = [word for match in matches for word in (match["text"] or "").split()]
        if 3 * sum(any(map(str.isdigit, word)) for word in words) < len(words):
            return place
    return None


def _without_ids(lines: Iterable[str], place: str) -> Iterator[str]:
    for line in lines:
        match = _ID_PLACES[place].fullmatch(line)
        if match is None:
            yield line
        elif match["text"]:
            yield match["text"]


def _has_phrases(fields: Sequence[str]) -> bool:
    """Dates and times have spaces too, but no letters."""
    return 2 * sum(" " in field.strip() and any(map(str.isalpha, field)) for field in fields) >= len(fields)


def _are_serial(ids: list[str]) -> bool:
    """A few words such as 1914 or COVID-19 may simply open their sentences."""
    if len(ids) >= _TELLING_LINES:
        return True
    if all(map(str.isdecimal, ids)):
        start = min(int(ids[0]), 1)
        return len(ids) > 2 and list(map(int, ids)) == list(range(start, start + len(ids)))
    return len({re.sub(r"\d+", "0", each) for each in ids}) == 1
