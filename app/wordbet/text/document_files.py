"""What one file holds for the byte game: a plain text, or records with a text each. No byte of a text is changed."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import PurePosixPath

from wordbet.text.archives import Member
from wordbet.text.compression import ReadLimits
from wordbet.text.corpus_records import (
    ASIDES,
    COLUMN_OPTION,
    SAMPLE_RECORDS,
    TEXT_NAMES,
    Record,
    arrow_records,
    as_record,
    parse_json,
    records_in,
    text_column,
)
from wordbet.text.corpus_shapes import PLAIN, WHOLE_LINES
from wordbet.text.corpus_tables import (
    LETTER,
    SAMPLE_LINES,
    Table,
    declared_table,
    find_table,
    is_row_of_totals,
    repeats_header,
)
from wordbet.text.csv_quotes import with_doubled_quotes
from wordbet.text.domains import DomainColumn, without_packing
from wordbet.text.encodings import DOS_END, exact_utf8, with_line_feeds
from wordbet.text.errors import UnreadableFile, counted, quoted
from wordbet.text.file_kinds import TABLES, Kind, recognise

AS_PLAIN = f"--column {WHOLE_LINES} reads each file whole, as plain text"
_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson", ".jsonlines")
_TABLE_SUFFIXES = {".csv": ",", ".tsv": "\t"}
_ARROW_SUFFIXES = (".parquet", ".feather", ".arrow")
# These say nothing of what a file holds. Any other suffix is that of a plain file, such as .py or .md.
_VAGUE_SUFFIX = re.compile(r"|\.(?:te?xt|data?|tmp|bak|train|dev|valid|test)")
# They are text, although other commands refuse them.
_TEXT_KINDS = (Kind.MARKUP, Kind.ITEMS, Kind.ANSWERS, Kind.PANDAS_JSON, Kind.ARPA, Kind.IARPA)
_JSON_START = re.compile(rb'\s*+(?:\[\s*+)?\{\s*+"|\s*+\[\s*+"')
# A line that is not blank, without the byte-order mark that files keep when they are joined.
_JSON_LINE = re.compile(rb"^(?:\xef\xbb\xbf)?+[ \t]*+([^\n]++)", re.MULTILINE)
_ASIDES = tuple(start.encode() for start in ASIDES)
_SAMPLE_BYTES = 1 << 20
_NO_HEADER = "seems to have no header, so its first row is a document. If it has one, give --column a name from it"


@dataclass(frozen=True)
class FileTexts:
    """A file's texts in order, empty ones too, and the domain that each one's record gives."""

    kind: str
    texts: list[bytes]
    domains: list[str | None]
    has_records: bool = False
    # Said of the file: "looks like…"
    warning: str | None = None


@dataclass(frozen=True)
class FileReader:
    """Reads each file of one text with the user's options."""

    column: str | None
    domain_column: DomainColumn
    encoding: str | None
    limits: ReadLimits

    def read(self, member: Member) -> FileTexts:
        """Tell a file's kind by its suffix, and by its content where the suffix is vague."""
        kind = recognise(member.head)
        if kind in TABLES:
            records = arrow_records(member, self.limits, self.domain_column.columns)
            return self._of_records("Parquet" if kind is Kind.PARQUET else "Arrow", records)
        suffix = PurePosixPath(without_packing(member.place.file_name)).suffix.lower()
        data = exact_utf8(member.chunks, self.encoding, self._expected_kinds(suffix))
        if self.column == WHOLE_LINES or not data:
            return _plain(data)
        if suffix in _ARROW_SUFFIXES:
            raise UnreadableFile(f"it is text, and not {suffix[1:].title()}; give it the suffix of its format")
        if _VAGUE_SUFFIX.fullmatch(suffix):
            return self._by_content(data)
        try:
            if suffix in _JSON_SUFFIXES:
                return self._of_json(data)
            if suffix in _TABLE_SUFFIXES:
                return self._of_declared_table(data, _TABLE_SUFFIXES[suffix])
        except UnreadableFile as error:
            raise UnreadableFile(f"{error.cause}. If it holds no records, {AS_PLAIN}", error.line) from None
        return _plain(data)

    def _expected_kinds(self, suffix: str) -> Collection[Kind]:
        if self.column == WHOLE_LINES:
            return _TEXT_KINDS
        # Other records may have the same keys as items or answers.
        of_records = (Kind.ITEMS, Kind.ANSWERS) if self.column else ()
        if suffix in (*_JSON_SUFFIXES, *_TABLE_SUFFIXES, *_ARROW_SUFFIXES):
            return of_records
        if _VAGUE_SUFFIX.fullmatch(suffix):
            return (Kind.MARKUP, *of_records)
        # An ARPA model in the place of the text is a slip.
        return [kind for kind in _TEXT_KINDS if kind not in (Kind.ARPA, Kind.IARPA)]

    def _by_content(self, data: bytes) -> FileTexts:
        """Take a file for records only if all of it parses, and it is clear which column is the text."""
        try:
            if _JSON_START.match(data):
                return self._of_json(data, may_guess=False)
            table = find_table(_sample_lines(data), self.column)
            if table and self._is_clearly(table):
                return self._of_table(data, table)
        except UnreadableFile as error:
            if self.column:
                raise
            line = f"line {error.line}: " if error.line else ""
            return _plain(data, f"starts as records do, but was read as plain text ({line}{error.cause})")
        if table and table.skipped_lines:
            return _plain(data, "may be a table, but was read as plain text. If it is one, end its name in .csv")
        return _plain(data)

    def _is_clearly(self, table: Table) -> bool:
        names = [name.lower() for name in table.names]
        if self.column:
            return self.column.lower() in names
        return len(names) > 1 and table.skipped_lines == 1 and any(name in TEXT_NAMES for name in names)

    def _of_json(self, data: bytes, *, may_guess: bool = True) -> FileTexts:
        # A string of JSON holds neither a raw line end nor DOS's mark, so no text changes here.
        data = with_line_feeds(data).removesuffix(DOS_END)
        lines = _json_lines(data)
        head = list(islice(lines, 2))
        if not head:
            return _plain(b"")
        first_line = head[0][1]
        if len(head) == 2 and _is_whole_value(first_line):
            records = (as_record(parse_json(line, number)) for number, line in chain(head, lines))
            return self._of_records("JSON Lines", records, may_guess=may_guess)
        value = parse_json(first_line, head[0][0]) if len(head) == 1 else parse_json(data, 1)
        if isinstance(value, list):
            return self._of_records("JSON", records_in(value), may_guess=may_guess)
        record = as_record(value)
        is_one_record = any(isinstance(record[name], str) for name in self._named_columns([record]))
        # A lone object is more often a program's settings than a document, so its column is not guessed.
        return self._of_records("JSON", iter([record]) if is_one_record else records_in(record), may_guess=False)

    def _of_declared_table(self, data: bytes, delimiter: str) -> FileTexts:
        sample = _sample_lines(data)
        if not any(map(str.strip, sample)):
            return _plain(b"")
        table = declared_table(sample, self.column, delimiter)
        if table is None:
            raise UnreadableFile('it has no header; put the columns\' names, such as "text", on its first line')
        return self._of_table(data, table)

    def _of_table(self, data: bytes, table: Table) -> FileTexts:
        doubts = []
        ordinary = with_doubled_quotes(data.decode(), table.delimiter).encode() if b'\\"' in data else data
        if ordinary != data:
            doubts.append('was read as Spark writes a table, with \\" for a quote')
        if not table.skipped_lines:
            doubts.append(_NO_HEADER)
        rows = table.exact_records(ordinary)
        records = [row for row in rows if not repeats_header(row)]
        if len(records) < len(rows):
            doubts.append("has its header again below, as joined files do; each such row was left out")
        if records and is_row_of_totals(records[-1]):
            records.pop()
            doubts.append("ends in a row of totals, which was left out")
        texts = self._of_records("a table", iter(records))
        if blank := sum(map(bytes.isspace, texts.texts)):
            doubts.append(f"has {counted(blank, 'row')} whose text is only white space; each was kept as a document")
        return replace(texts, warning=". It ".join(doubts) or None)

    def _of_records(self, kind: str, records: Iterator[Record], *, may_guess: bool = True) -> FileTexts:
        sample = list(islice(records, SAMPLE_RECORDS))
        if not sample:
            return _plain(b"")
        name = self._text_column(sample, may_guess=may_guess)
        texts: list[bytes] = []
        domains: list[str | None] = []
        lacking: list[int] = []
        for number, record in enumerate(chain(sample, records), 1):
            texts.append(_text_of(record, name, number))
            domains.append(self.domain_column.domain_of(record, number))
            if name not in record:
                lacking.append(number)
        warning = None
        if lacking:
            warning = f"has no {quoted(name)} in {len(lacking):,} of its records, first in record {lacking[0]:,}"
        return FileTexts(f"{kind}, with a document in each {quoted(name)}", texts, domains, True, warning)

    def _named_columns(self, sample: list[Record]) -> list[str]:
        """Return the columns that have the user's name, or else a usual one, the likeliest first."""
        names = list(dict.fromkeys(name for record in sample for name in record))
        if self.column in names:
            return [self.column]
        wanted = [self.column.lower()] if self.column else TEXT_NAMES
        return [name for each in wanted for name in names if name.strip().lower() == each]

    def _text_column(self, sample: list[Record], *, may_guess: bool) -> str:
        named = self._named_columns(sample)
        if named and (self.column or named[0].strip().lower() == TEXT_NAMES[0]):
            return named[0]
        guessed = text_column([self._without_domain(record) for record in sample], self.column)
        if guessed in named:
            return guessed
        cells = [str(record[guessed]) for record in sample if record.get(guessed)]
        # Under a title that was taken for the header, the true header is one word above a column of numbers.
        if 2 * sum(bool(LETTER.search(cell)) for cell in cells) <= len(cells):
            cause = f"none of its named columns holds words; if {quoted(guessed)} is the text"
            raise UnreadableFile(f"{cause}, name it with {COLUMN_OPTION}")
        # The guess goes by spaces, which Chinese lacks, so it must not overrule a usual name.
        if may_guess and not named:
            return guessed
        choices = " or ".join(map(quoted, [*named[:3], guessed]))
        raise UnreadableFile(f"it is not clear which column is the text: name it, as {choices}, with {COLUMN_OPTION}")

    def _without_domain(self, record: Record) -> Record:
        return {name: value for name, value in record.items() if name.lower() not in self.domain_column.columns}


def _plain(data: bytes, warning: str | None = None) -> FileTexts:
    return FileTexts(PLAIN, [with_line_feeds(data)], [None], warning=warning)


def _text_of(record: Record, name: str, number: int) -> bytes:
    value = record.get(name)
    # pandas writes an empty cell as null, and Spark leaves it out.
    if value is None:
        return b""
    if not isinstance(value, str):
        cause = f"the {quoted(name)} of record {number:,} is not a string"
        raise UnreadableFile(f"{cause}; make it one, or name another column with {COLUMN_OPTION}")
    return value.encode()


def _sample_lines(data: bytes) -> list[str]:
    lines = with_line_feeds(data[:_SAMPLE_BYTES]).decode(errors="ignore").split("\n")
    # The last is empty, or may be cut short.
    if len(lines) > 1 and (not lines[-1] or len(data) > _SAMPLE_BYTES):
        lines.pop()
    return lines[:SAMPLE_LINES]


def _json_lines(data: bytes) -> Iterator[tuple[int, memoryview]]:
    """Yield the number and the bytes of each line that holds JSON. They are views, since one line may be huge."""
    number = 1
    counted = 0
    for match in _JSON_LINE.finditer(data):
        start, end = match.span(1)
        number += data.count(b"\n", counted, start)
        counted = end
        if not data.startswith(_ASIDES, start):
            yield number, memoryview(data)[start:end]


def _is_whole_value(line: memoryview) -> bool:
    try:
        parse_json(line, 1)
    except UnreadableFile:
        return False
    return True
