"""What R, Spark and spreadsheets do to a corpus in a table, beyond ordinary CSV."""

from collections.abc import Iterable, Iterator, Sequence

from wordbet.text.corpus_records import Record
from wordbet.text.corpus_tables import Table, find_table, is_row_of_totals, r_table, repeats_header
from wordbet.text.csv_quotes import with_doubled_quotes, with_escapes_undone
from wordbet.text.reading_notes import ReadingNotes

_MISSING_IN_R = "NA"


def table_in(sample: Sequence[str], column: str | None) -> tuple[Table, bool] | None:
    """Return the table that starts with these lines, and whether a backslash escapes its quotes."""
    text = "\n".join(sample)
    if '\\"' in text:
        ordinary = list(map(with_escapes_undone, sample))
        table = r_table(ordinary) or find_table(ordinary, column)
        # The sample may end inside a cell.
        if table and any(with_doubled_quotes(rows, table.delimiter) != rows for rows in (text, f'{text}"')):
            return table, True
    table = r_table(sample) or find_table(sample, column)
    return (table, False) if table else None


def records_of(table: Table, lines: Iterable[str], notes: ReadingNotes, *, has_backslashes: bool) -> Iterator[Record]:
    """Yield the rows that hold data."""
    if has_backslashes:
        notes.remark('A quotation mark in a cell is written \\", as R and Spark write it.')
        lines = map(with_escapes_undone, lines)
    last = None
    for record in table.records(lines):
        if repeats_header(record):
            notes.leave_out("repeated header")
            continue
        if last:
            yield last
        last = _without_missing(record) if table.has_quoted_names else record
    if last and is_row_of_totals(last):
        notes.leave_out("totals row")
    elif last:
        yield last


def _without_missing(record: Record) -> Record:
    return {name: "" if cell == _MISSING_IN_R else cell for name, cell in record.items()}
