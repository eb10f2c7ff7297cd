"""Cutting the rows of a table."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.formats.scanning.bits import Bytes, find_any, scanner, signed, step
from wordbet.formats.scanning.decimals import read_decimal

# What is noted of a row: its line in the block, its count of fields up to the last filled one, and three spans.
INDEX, WIDTH = 0, 1
ID, WORD, BET, NOTES = 2, 4, 6, 8

_NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT = b'\n ",.'


@step
def _skip_spaces(data: Bytes, position: int) -> int:
    while data[position] == _SPACE:
        position += 1
    return position


@step
def _field_end(data: Bytes, start: int, delimiter: int) -> int:
    """A quote that is not properly closed on its line is a letter like any other: `"` is a word."""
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
        bet, column = np.nan, 0
        while True:
            start = _skip_spaces(data, position)
            end = position = _field_end(data, start, delimiter)
            while end > start and data[end - 1] == _SPACE:
                end -= 1
            quotes = signed(end - start > 1 and data[start] == _QUOTE and data[end - 1] == _QUOTE)
            if end - start > 2 * quotes:
                notes[WIDTH, rows] = column + 1
                for wanted in range(3):
                    if column == columns[wanted]:
                        notes[ID + 2 * wanted, rows], notes[ID + 2 * wanted + 1, rows] = start, end
                if column == columns[2]:
                    bet, bet_end = read_decimal(
                        data, start + quotes, _COMMA if quotes or delimiter != _COMMA else _POINT
                    )
                    bet = bet if bet_end == end - quotes else np.nan
            column += 1
            position += 1
            if data[position - 1] == _NEWLINE:
                break
        notes[INDEX, rows], bets[rows] = index, bet
        rows += notes[WIDTH, rows] > 0
        index += 1
    return rows
