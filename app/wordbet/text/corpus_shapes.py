"""How one file of a corpus lays out its text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

from wordbet.text.archives import Member
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.corpus_records import (
    ASIDES,
    COLUMN_OPTION,
    SAMPLE_RECORDS,
    Record,
    arrow_records,
    json_array_records,
    json_records,
    text_column,
    text_of,
)
from wordbet.text.corpus_tables import SAMPLE_LINES, Table, wanted_names
from wordbet.text.domains import DomainColumn
from wordbet.text.encodings import as_utf8, lines_of, peek
from wordbet.text.errors import LineTooLong, UnreadableFile, quoted
from wordbet.text.file_kinds import TABLES, Kind, recognise
from wordbet.text.layouts.annotated_lines import (
    conll_sentences,
    field_of_each,
    is_conll,
    most_fields,
    named_field,
    place_of_ids,
    text_field,
    without_ids,
)
from wordbet.text.layouts.json_cells import cell_reader
from wordbet.text.layouts.markup import MarkupRemover, is_markup
from wordbet.text.layouts.quoted_lines import ONLY_COLUMN, find_quoted_lines
from wordbet.text.layouts.subtitles import are_subtitles, speech_in
from wordbet.text.layouts.table_dialects import records_of, table_in
from wordbet.text.layouts.transcripts import is_transcript, utterances
from wordbet.text.reading_notes import AS_WHOLE_LINES, ReadingNotes

# As a column's name, this has each line read whole.
WHOLE_LINES = "all"
PLAIN = "plain text"
TRANSCRIPT = "a transcript"
# No space follows a string's first quotation mark, as it would in a tokenised text.
_STRING = rb'"(?:[^"\\\s]|\\.)(?:[^"\\\n]|\\.)*+"'
_RECORD = rb"\{\s*+" + _STRING + rb"\s*+:"
_JSON = re.compile(rb"\s*+(?:(?:\[\s*+)?" + _RECORD + rb"|(?:\[\s*+){1,2}(?:\d++,\s*+)?" + _STRING + rb"\s*+[,\]])")
# Such as WikiText's lines. A tokenised text would have a space between the bracket and the quotation mark.
_SPACED_STRINGS = re.compile(rb'\s*+\[(?:\n\s*+)?"\s(?:[^"\\\n]|\\.)*+"\s*+[,\]]')
_RECORD_LINE = re.compile(_RECORD.decode())
_AFTER_A_COMMA = re.compile(r"""["'”’“»«]*\s""")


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


@dataclass(frozen=True)
class ShapeFinder:
    """Tells the shape of each file of one text, with the user's options.

    A server reads a stored campaign's training text again. So a file that an earlier release took draws at most a
    warning here, and no refusal.
    """

    encoding: str | None
    column: str | None
    domain_column: DomainColumn
    limits: ReadLimits
    notes: ReadingNotes
    # The vocabulary has `<|endoftext|>` as a word.
    keeps_end_of_text: bool
    is_prose: bool

    @property
    def keeps_lines(self) -> bool:
        return self.column == WHOLE_LINES

    def shape_of(self, member: Member) -> Shape:
        kind = recognise(member.head)
        if kind in TABLES:
            name = "Parquet" if kind is Kind.PARQUET else "Arrow"
            return self._of_records(name, arrow_records(member, self.limits, self.domain_column.columns))
        pieces = as_utf8(member.chunks, self.encoding)
        first, pieces = peek(pieces)
        if self.keeps_lines:
            return self._of_text(Shape(PLAIN, lines_of(pieces, self.limits)))
        if _JSON.match(first.data) or _SPACED_STRINGS.match(first.data):
            return self._of_json(lines_of(pieces, NO_SIZE_LIMITS))
        return self._of_lines(lines_of(pieces, self.limits))

    def _of_json(self, lines: Iterator[str]) -> Shape:
        """It is JSON Lines if its first line is a whole value, and another follows."""
        head = list(islice(lines, SAMPLE_LINES))
        first, *others = list(filter(None, map(str.strip, head))) or ["  "]
        lines = chain(head, lines)
        if others and first[0] + first[-1] in ("{}", "[]") and others[0][0] == first[0]:
            return self._of_json_lines(lines)
        return self._of_records("JSON", json_array_records("\n".join(lines)))

    def _of_json_lines(self, lines: Iterable[str]) -> Shape:
        return self._of_records("JSON Lines", json_records(_counting_asides(lines, self.notes)))

    def _of_lines(self, lines: Iterator[str]) -> Shape:
        sample = list(islice(lines, SAMPLE_LINES))
        lines = chain(sample, lines)
        if not any(map(str.strip, sample)):
            return self._of_text(Shape(PLAIN, lines))
        shape = self._of_known_layout(sample, lines) or self._of_columns(sample, lines) or self._of_rest(sample, lines)
        return shape if shape.has_records or shape.is_tokenised else self._of_text(shape)

    def _of_known_layout(self, sample: Sequence[str], lines: Iterator[str]) -> Shape | None:
        """These may have tabs or commas in every line, and are no tables."""
        if is_conll(sample):
            return self._without_columns(Shape("CoNLL-U", map(" ".join, conll_sentences(lines)), is_tokenised=True))
        if are_subtitles(sample):
            return self._without_columns(Shape("subtitles", speech_in(sample, lines, self.notes), has_whole_lines=True))
        if self.column != "1" and is_transcript(sample):
            shape = Shape(TRANSCRIPT, utterances(lines, self.notes), has_whole_lines=True)
            return shape if self.column == "2" else self._without_columns(shape)
        return None

    def _of_columns(self, sample: Sequence[str], lines: Iterator[str]) -> Shape | None:
        if 2 * len(list(filter(_RECORD_LINE.match, sample))) >= len(sample):
            return self._of_json_lines(lines)
        table, has_backslashes = table_in(sample, self.column) or (None, False)
        if table and not _is_dialogue(sample, table, self.column):
            self.notes.leave_out("title line", sum(map(bool, sample[: max(table.skipped_lines - 1, 0)])))
            records = records_of(table, lines, self.notes, has_backslashes=has_backslashes)
            return self._of_records("a table", _naming_a_remedy(records))
        if found := find_quoted_lines(sample, lines, self.column, self.notes):
            shape = self._of_records(found.name, found.records, column=ONLY_COLUMN)
            return shape if self.column == ONLY_COLUMN else self._without_columns(shape)
        named = named_field(sample, self.column)
        field = text_field(sample) if named is None else named
        if field is None:
            return None
        name = f"lines with ids or labels, and the text in column {field + 1}"
        texts = field_of_each(lines, field, most_fields(sample), None if named is None else self.notes)
        shape = Shape(name, texts, has_whole_lines=True)
        return self._without_columns(shape) if named is None else shape

    def _of_rest(self, sample: Sequence[str], lines: Iterator[str]) -> Shape:
        if _JSON.match("\n".join(line for line in sample if not line.startswith(ASIDES)).encode()):
            self.notes.doubt("looks like JSON under a comment or a fence, and was read as plain text. Remove those.")
        if place := place_of_ids(sample):
            name = f"lines with an id {place} their words"
            return self._without_columns(Shape(name, without_ids(lines, place), has_whole_lines=True))
        return self._without_columns(Shape(PLAIN, lines))

    def _without_columns(self, shape: Shape) -> Shape:
        """This is no refusal, since one option serves a campaign's two texts, and all the files of a folder."""
        if self.column:
            self.notes.doubt(
                f"has no column {quoted(self.column)}, although {COLUMN_OPTION} names it. It was read as {shape.name}."
            )
        return shape

    def _of_text(self, shape: Shape) -> Shape:
        return replace(shape, lines=self._markup_remover().text_of(shape.lines))

    def _markup_remover(self) -> MarkupRemover:
        return MarkupRemover(
            self.notes, keeps_lines=self.keeps_lines, keeps_end_of_text=self.keeps_end_of_text, is_prose=self.is_prose
        )

    def _of_records(self, name: str, records: Iterator[Record], column: str | None = None) -> Shape:
        sample = list(islice(records, SAMPLE_RECORDS))
        if not sample:
            raise UnreadableFile(f"it is {name} without any record")
        is_named = not self.keeps_lines or any(WHOLE_LINES in record for record in sample)
        column = text_column(sample, column or (self.column if is_named else None))
        for other in dict.fromkeys(other for record in sample for other in record):
            if other not in ("", column) and other.strip().lower() not in self.domain_column.columns:
                self.notes.leave_out_column(other)
        sample_texts = [text_of(record, column, number) for number, record in enumerate(sample, 1)]
        read_cell = cell_reader(sample_texts, self.notes)
        texts = (
            (read_cell(text_of(record, column, number)), self.domain_column.domain_of(record, number))
            for number, record in enumerate(chain(sample, records), 1)
        )
        are_lines = _are_lines(sample_texts)
        documents = _joined_rows(texts) if are_lines else _documents(texts, self.notes)
        changes: list[tuple[int, str | None]] = []
        lines = _lines_of_documents(documents, self._markup_remover(), changes)
        name = f"{name}, with a {'line' if are_lines else 'document'} in each {quoted(column)}"
        return Shape(name, lines, has_records=True, domain_changes=changes)


def _counting_asides(lines: Iterable[str], notes: ReadingNotes) -> Iterator[str]:
    for line in lines:
        if line.startswith(ASIDES):
            notes.leave_out("comment line")
        yield line


def _naming_a_remedy(records: Iterator[Record]) -> Iterator[Record]:
    try:
        yield from records
    except LineTooLong:
        raise
    except UnreadableFile as error:
        raise UnreadableFile(f"{error.cause}. If it is no table, {AS_WHOLE_LINES}", error.line) from None


def _is_dialogue(sample: Sequence[str], table: Table, column: str | None) -> bool:
    """In `"Stop," he said`, a space follows the comma as in any prose, but only after the quotation mark."""
    wanted = wanted_names(column)
    if table.skipped_lines and any(name.lower() in wanted for name in table.names):
        return False
    rests = [line.partition(table.delimiter)[2] for line in sample if table.delimiter in line]
    return table.delimiter in ",;" and 2 * sum(bool(_AFTER_A_COMMA.match(rest)) for rest in rests) >= len(rests)


def _are_lines(texts: Sequence[str]) -> bool:
    """Tell a text file that was stored with a record for each line, as WikiText is on the Hugging Face Hub."""
    return any(map(is_markup, texts)) and not any("\n" in text.strip() for text in texts)


def _lines_in(text: str) -> list[str]:
    return text.replace("\ufeff", "").replace("\0", " ").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _joined_rows(rows: Iterable[tuple[str, str | None]]) -> Iterator[tuple[Iterable[str], str | None]]:
    for domain, group in groupby(rows, key=lambda row: row[1]):
        yield (line for text, _ in group for line in _lines_in(text.rstrip())), domain


def _documents(
    texts: Iterable[tuple[str, str | None]], notes: ReadingNotes
) -> Iterator[tuple[Iterable[str], str | None]]:
    """Yield each record's lines and domain. Inside a record, blank lines end only a paragraph, however many."""
    for text, domain in texts:
        if not text or text.isspace():
            notes.leave_out("empty record")
        groups = groupby(_lines_in(text), key=lambda line: bool(line.strip()))
        yield [line for has_words, group in groups for line in (group if has_words else [""])], domain


def _lines_of_documents(
    documents: Iterable[tuple[Iterable[str], str | None]], remover: MarkupRemover, changes: list[tuple[int, str | None]]
) -> Iterator[str]:
    """Yield the lines of each document, and note in `changes` where its domain is not that of the one before."""
    blank_lines = 0
    last_domain = None
    for lines, domain in documents:
        if domain != last_domain:
            changes.append((blank_lines, domain))
            last_domain = domain
        for line in chain(remover.text_of(lines), ("", "")):
            blank_lines += not line.strip()
            yield line
