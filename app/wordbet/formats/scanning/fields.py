"""Cutting the rows of a table."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.scanning.bits import Bytes, find_any, scanner, signed, step
from wordbet.base.scanning.decimals import read_decimal

# What is noted of a row: its line in the block, its count of fields up to the last filled one, and three spans.
INDEX, WIDTH, ID_START, ID_END, WORD_START, WORD_END, BET_START, BET_END = range(8)
NOTES = BET_END + 1

_NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT = b'\n ",.'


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
        if data[position] == _QUOTE:
            end = position + 1 if delimiter == _SPACE else _skip_spaces(data, position + 1)
            if data[end] == delimiter or data[end] == _NEWLINE:
                return end
    return find_any(data, start, delimiter, _NEWLINE, _NEWLINE)


@scanner
def scan_rows(data: Bytes, delimiter: int, columns: Ints, notes: Ints, bets: Floats) -> int:
    """Note the rows that are not blank, and return their count. `columns` are those of the id, the word and the bet.

    A field's span keeps its quotes. NaN stands for any bet that is not a plain number.
    """
    position = index = rows = 0
    while position < len(data):
        for note in range(NOTES):
            notes[note, rows] = 0
        bet = np.nan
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
                notes[WIDTH, rows] = column + 1
                for wanted in range(3):
                    if column == columns[wanted]:
                        notes[ID_START + 2 * wanted, rows] = start
                        notes[ID_END + 2 * wanted, rows] = end
                if column == columns[2]:
                    other_point = _COMMA if quotes or delimiter != _COMMA else _POINT
                    bet, bet_end = read_decimal(data, start + quotes, other_point)
                    if bet_end != end - quotes:
                        bet = np.nan
            column += 1
            position += 1
            if data[position - 1] == _NEWLINE:
                break
        notes[INDEX, rows] = index
        bets[rows] = bet
        rows += notes[WIDTH, rows] > 0  # The next row overwrites a blank one.
        index += 1
    return rows
