"""A corpus of one column and no header: JSON strings, or quoted cells of CSV. Lines of dialogue may look the same."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from wordbet.text.corpus_records import COLUMN_OPTION, Record
from wordbet.text.corpus_tables import NO_DELIMITER, SAMPLE_LINES, allow_long_cells
from wordbet.text.errors import UnreadableFile
from wordbet.text.layouts.json_cells import are_json_strings, json_string
from wordbet.text.reading_notes import ReadingNotes

ONLY_COLUMN = "1"
# A quoted cell, or a line that needs no quotes. The sample's last cell may be cut short.
_CELL = re.compile(r'"(?P<quoted>(?:[^"]|"")*+)(?:(?P<closed>")[ \t]*(?:\n|\Z)|\Z)|[^",\n]*(?:\n|\Z)')
# As pandas names a column that has no name.
_UNNAMED = "0"


@dataclass(frozen=True)
class QuotedLines:
    name: str
    records: Iterator[Record]


def find_quoted_lines(
    sample: Sequence[str], lines: Iterable[str], column: str | None, notes: ReadingNotes
) -> QuotedLines | None:
    """Only escapes, or the user's word, show that the quotation marks are not the text's own."""
    is_declared = column == ONLY_COLUMN
    filled = [line for line in sample if line.strip()]
    if are_json_strings(filled):
        return QuotedLines("JSON strings", _json_records(lines, notes))
    cells = _quoted_cells(sample)
    if not cells:
        return None
    # A tokenised text has a space after its quotation marks.
    if not is_declared and all(cell.startswith(" ") for cell in cells):
        return None
    text_lines = sum(bool(line.strip()) for cell in cells for line in cell.split("\n"))
    is_all_quoted = len(cells) > 1 and text_lines >= len(filled)
    has_doubled_quotes = any('""' in cell for cell in cells)
    # Prose has blank lines between its speeches, and CSV has them only inside its cells.
    has_paragraphs = is_all_quoted and any("\n" in cell for cell in cells) and '"\n\n"' not in "\n".join(sample)
    if is_declared or has_doubled_quotes or has_paragraphs:
        return QuotedLines("CSV of one column", _csv_records(lines, notes))
    if is_all_quoted or (len(cells) > 1 and all("," in cell or "\n" in cell for cell in cells)):
        notes.doubt(
            "has whole lines in quotation marks, which were read as words. "
            f"If it is one column of CSV or of JSON strings, give {ONLY_COLUMN} as {COLUMN_OPTION}."
        )
    return None


def _quoted_cells(sample: Sequence[str]) -> list[str]:
    """Return what stands between the quotes, or nothing if the sample is not CSV of one column."""
    text = "\n".join(sample)
    cells: list[str] = []
    place = 0
    while place < len(text):
        cell = _CELL.match(text, place)
        if cell is None:
            return []
        if cell["quoted"] is not None:
            if not cell["closed"] and (len(sample) < SAMPLE_LINES or not cells):
                return []
            cells.append(cell["quoted"])
        place = cell.end()
    return cells


def _json_records(lines: Iterable[str], notes: ReadingNotes) -> Iterator[Record]:
    for line in filter(str.strip, lines):
        text = json_string(line)
        if text is None:
            notes.doubt("starts with JSON strings, but also has lines that are none. Those were read as they stand.")
        yield {ONLY_COLUMN: line if text is None else text}


def _csv_records(lines: Iterable[str], notes: ReadingNotes) -> Iterator[Record]:
    allow_long_cells()
    rows = filter(None, csv.reader((f"{line}\n" for line in lines), delimiter=NO_DELIMITER))
    try:
        for number, [cell] in enumerate(rows):
            if number == 0 and cell == _UNNAMED:
                notes.leave_out("header line")
            else:
                yield {ONLY_COLUMN: cell}
    except csv.Error:
        raise UnreadableFile("a quoted cell is never closed") from None
