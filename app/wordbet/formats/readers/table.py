"""Submissions as a table: `id`, `word` and `bet`, one hypothesis a row, in any order."""

from collections.abc import Iterator

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.scanning.bits import Bytes, as_bytes, find_any, scanner, signed, step
from wordbet.base.scanning.decimals import read_decimal
from wordbet.base.scanning.spellings import Spellings
from wordbet.base.threads import map_in_threads
from wordbet.formats.faults import Faults
from wordbet.formats.fields import NOT_UTF8, BadValue, parse_bet, parse_id, plain_name
from wordbet.formats.parsed_lists import NO_WORD, UNDECODABLE, ParseTask, thread_count
from wordbet.formats.readers.state import Reading
from wordbet.formats.readers.table_header import TOTALS_LEFT_OUT, TableLayout, fields_of, is_row_of_totals
from wordbet.formats.readers.word_rows import WordRows
from wordbet.text.csv_quotes import unquoted
from wordbet.text.encodings import TextBlock, whole_lines

# Below any id: what stands for a field that is no id, and for the header's own "id".
_NO_ID = np.iinfo(np.int64).min
_HEADER = _NO_ID + 1
_FAULTS_PER_BLOCK = 100_000

# What is noted of a row: its line, where that starts, its count of fields up to the last filled one, and three spans.
_INDEX, _LINE_START, _WIDTH, _ID_START, _ID_END, _WORD_START, _WORD_END, _BET_START, _BET_END = range(9)
_NOTES = _BET_END + 1

_NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT, _BACKSLASH = b'\n ",.\\'


def table_tasks(pieces: Iterator[TextBlock], layout: TableLayout, reading: Reading) -> Iterator[ParseTask]:
    parser = _RowParser(layout, reading)
    return reading.gather(map_in_threads(parser.parse, whole_lines(pieces, reading.rules.limits), thread_count()))


def _unquoted(field: bytes) -> bytes:
    # Latin-1 keeps every byte, so that a word that is not UTF-8 is still reported.
    return unquoted(field.decode("latin-1")).encode("latin-1")


def _text(field: bytes) -> str:
    return _unquoted(field).decode(errors="replace").lstrip("\ufeff")


class _RowParser:
    """Turns blocks of lines into rows. Threads may share one."""

    def __init__(self, layout: TableLayout, reading: Reading) -> None:
        self._layout = layout
        self._reading = reading
        self._is_percent = reading.rules.scale == "percent"
        self._ids = Spellings(self._id_of, np.int64)
        self._words = Spellings(lambda field: reading.codes.code_of_bytes(_unquoted(field)))

    def parse(self, block: TextBlock) -> WordRows:
        data = as_bytes(block.data)
        notes, bets = self._scan(data, block.first_line)
        ids = self._ids.look_up(data, notes[_ID_START], notes[_ID_END])
        words = self._words.look_up(data, notes[_WORD_START], notes[_WORD_END])
        lines = notes[_INDEX].astype(np.int64) + block.first_line
        has_bet = (notes[_BET_END] > 0) & (ids != _HEADER)  # Files joined end to end repeat their header.
        faults = self._settle_unusual_rows(block, notes, ids, words, bets, has_bet)
        has_id = ids > _HEADER
        kept = slice(None) if has_id.all() else has_id
        has_ranks = self._layout.has_ranks
        return WordRows(
            ids=ids[kept],
            lines=lines[kept],
            words=words[kept],
            values=bets[kept],
            has_bets=bool(has_bet.any()) and not has_ranks,
            has_ranks=has_ranks,
            faults=faults,
        )

    def _id_of(self, field: bytes) -> int:
        try:
            return parse_id(_text(field))
        except BadValue:
            id_name = self._layout.names[self._layout.columns[0]]
            return _HEADER if plain_name(_text(field)) == plain_name(id_name) else _NO_ID

    def _scan(self, data: Bytes, first_line: int) -> tuple[Ints, Floats]:
        """Return the scanner's notes and bets for the rows below the header."""
        layout = self._layout
        most_rows = len(data) // 2 + 2
        notes = np.empty((_NOTES, most_rows), np.int32)
        bets = np.empty(most_rows)
        count = _scan_rows(data, ord(layout.delimiter), np.array(layout.columns), notes, bets)
        header_index = max(layout.header_line - first_line, -1)  # -1 if it stands in an earlier block
        first = int(np.searchsorted(notes[_INDEX, :count], header_index, "right"))
        return notes[:, first:count], bets[first:count]

    def _settle_unusual_rows(
        self, block: TextBlock, notes: Ints, ids: Ints, words: Ints, bets: Floats, has_bet: Bools
    ) -> Faults:
        """Read the bets that the scanner left, and find the rows' faults."""
        faults = Faults()
        width = len(self._layout.names)
        is_unusual = (ids == _NO_ID) | (notes[_WIDTH] > width) | (words == UNDECODABLE)
        is_unusual |= has_bet & (np.isnan(bets) | (words == NO_WORD))
        for row in np.flatnonzero(is_unusual).tolist():
            note = notes[:, row].tolist()
            if ids[row] == _NO_ID and self._is_row_of_totals(block.data, note):
                self._reading.mention(TOTALS_LEFT_OUT)
                has_bet[row] = False
                continue
            item = None
            try:
                id_field = block.data[note[_ID_START] : note[_ID_END]]
                item = parse_id(_text(id_field))
                if note[_WIDTH] > width:
                    raise BadValue(
                        f"the row has {note[_WIDTH]} fields and the header {width}; "
                        "put a word or a number that holds the delimiter in double quotes"
                    )
                if words[row] < 0:
                    raise BadValue(NOT_UTF8 if words[row] == UNDECODABLE else "the row has a bet but no word")
                bet_field = block.data[note[_BET_START] : note[_BET_END]]
                bets[row] = parse_bet(_text(bet_field), self._is_percent)
            except BadValue as error:
                faults.add(str(error), block.first_line + note[_INDEX], item)
                words[row] = NO_WORD
                if faults.count >= _FAULTS_PER_BLOCK:
                    break
        return faults

    def _is_row_of_totals(self, data: bytes, note: list[int]) -> bool:
        start = note[_LINE_START]
        line = data[start : data.index(b"\n", start)].decode(errors="replace")
        cells = [unquoted(field.strip()) for field in fields_of(line, self._layout.delimiter)]
        return is_row_of_totals(cells, self._layout.columns[0])


@step
def _skip_spaces(data: Bytes, position: int) -> int:
    while data[position] == _SPACE:
        position += 1
    return position


@step
def _field_end(data: Bytes, start: int, delimiter: int) -> int:
    """Return the place of the delimiter or line feed after a field.

    A quote that is not properly closed on its line is a letter like any other: `"` is a word.
    """
    if data[start] == _QUOTE:
        position = find_any(data, start + 1, _QUOTE, _NEWLINE, _NEWLINE)
        while data[position] == _QUOTE and data[position + 1] == _QUOTE:
            position = find_any(data, position + 2, _QUOTE, _NEWLINE, _NEWLINE)
        end = _end_after_quote(data, position, delimiter)
        if end < 0:
            end = _end_after_quote(data, _closing_quote_of_spark(data, start), delimiter)
        if end >= 0:
            return end
    return find_any(data, start, delimiter, _NEWLINE, _NEWLINE)


@step
def _end_after_quote(data: Bytes, position: int, delimiter: int) -> int:
    """Return where the field ends if a quote at `position` closes it, or else -1."""
    if data[position] != _QUOTE:
        return -1
    end = position + 1 if delimiter == _SPACE else _skip_spaces(data, position + 1)
    return end if data[end] == delimiter or data[end] == _NEWLINE else -1


@step
def _closing_quote_of_spark(data: Bytes, start: int) -> int:
    """Return the place of the next quote that no backslash escapes, or of the line feed."""
    position = find_any(data, start + 1, _QUOTE, _BACKSLASH, _NEWLINE)
    while data[position] == _BACKSLASH:
        escape_length = 1 if data[position + 1] == _NEWLINE else 2
        position = find_any(data, position + escape_length, _QUOTE, _BACKSLASH, _NEWLINE)
    return position


@scanner
def _scan_rows(data: Bytes, delimiter: int, columns: Ints, notes: Ints, bets: Floats) -> int:
    """Note the rows that are not blank, and return their count. `columns` are those of the id, the word and the bet.

    A field's span keeps its quotes. NaN stands for any bet that is not a plain number.
    """
    position = index = rows = 0
    while position < len(data):
        position = _scan_row(data, position, delimiter, columns, notes, bets, rows)
        notes[_INDEX, rows] = index
        rows += notes[_WIDTH, rows] > 0  # The next row overwrites a blank one.
        index += 1
    return rows


@step
def _scan_row(data: Bytes, position: int, delimiter: int, columns: Ints, notes: Ints, bets: Floats, row: int) -> int:
    """Note the fields of the line at `position`, and return where the next line starts."""
    for note in range(_NOTES):
        notes[note, row] = 0
    notes[_LINE_START, row] = position
    bets[row] = np.nan
    column = 0
    while True:
        start = _skip_spaces(data, position)
        position = _field_end(data, start, delimiter)
        end = position
        while end > start and data[end - 1] == _SPACE:
            end -= 1
        is_quoted = end - start > 1 and data[start] == _QUOTE and data[end - 1] == _QUOTE
        quotes = signed(is_quoted)  # on each side
        if end - start > 2 * quotes:
            notes[_WIDTH, row] = column + 1
            for wanted in range(3):
                if column == columns[wanted]:
                    notes[_ID_START + 2 * wanted, row] = start
                    notes[_ID_END + 2 * wanted, row] = end
            if column == columns[2]:
                may_have_comma = is_quoted or delimiter != _COMMA
                bets[row] = _plain_number(data, start + quotes, end - quotes, may_have_comma)
        if data[position] == _NEWLINE:
            return position + 1
        column += 1
        position += 1


@step
def _plain_number(data: Bytes, start: int, end: int, may_have_comma: bool) -> float:
    """Return the number that fills the span, or NaN."""
    number, number_end = read_decimal(data, start, _COMMA if may_have_comma else _POINT)
    return number if number_end == end else np.nan
