"""Finding the `words` and `bets` arrays of ordinary JSON lines. What is left of a line goes to a general parser."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.formats.scanning.bits import Bytes, U, byte_at, eight_bytes, find_any, scanner, step
from wordbet.formats.scanning.decimals import read_decimal

# What is noted of a line. An array has four columns: where its content starts and ends, and its range of values.
INDEX, START, END, DEPTH, IS_ORDINARY = range(5)
WORDS, BETS, COLUMNS = 5, 9, 13

_TAB, _NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT, _COLON, _OPEN, _BACKSLASH, _CLOSE, _BRACE, _UNBRACE = b'\t\n ",.:[\\]{}'
_WORDS_KEY, _BETS_KEY = (U(int.from_bytes(key, "little")) for key in (b'"words"', b'"bets"'))


@step
def _skip_spaces(data: Bytes, position: int) -> int:
    while byte_at(data, position) == _SPACE or byte_at(data, position) == _TAB:
        position += 1
    return position


@step
def _string_end(data: Bytes, position: int) -> int:
    """Return the place of the closing quote, or of the line's end if there is none."""
    while True:
        position = find_any(data, position, _QUOTE, _BACKSLASH, _NEWLINE)
        if byte_at(data, position) != _BACKSLASH:
            return position
        position += 1 if byte_at(data, position + 1) == _NEWLINE else 2


@step
def _scan_words(data: Bytes, position: int, starts: Ints, ends: Ints, count: int) -> tuple[int, int]:
    """Return the place of the closing bracket, or -1 if this is not an array of strings; and the new count."""
    position = _skip_spaces(data, position)
    if byte_at(data, position) == _CLOSE:
        return position, count
    while byte_at(data, position) == _QUOTE:
        end = _string_end(data, position + 1)
        if byte_at(data, end) != _QUOTE:
            break
        starts[U(count)], ends[U(count)] = position + 1, end
        count += 1
        position = _skip_spaces(data, end + 1)
        if byte_at(data, position) != _COMMA:
            return position if byte_at(data, position) == _CLOSE else -1, count
        position = _skip_spaces(data, position + 1)
    return -1, count


@step
def _scan_bets(data: Bytes, position: int, bets: Floats, count: int) -> tuple[int, int]:
    """Likewise, for an array of numbers."""
    position = _skip_spaces(data, position)
    if byte_at(data, position) == _CLOSE:
        return position, count
    while True:
        bet, position = read_decimal(data, position, _POINT)
        if np.isnan(bet):
            return -1, count
        bets[U(count)] = bet
        count += 1
        position = _skip_spaces(data, position)
        if byte_at(data, position) != _COMMA:
            return position if byte_at(data, position) == _CLOSE else -1, count
        position = _skip_spaces(data, position + 1)


@scanner
def scan_lines(data: Bytes, notes: Ints, starts: Ints, ends: Ints, bets: Floats) -> tuple[int, int]:
    """Note every line that is not blank, the spans of its words and its bets. Return how many lines and words.

    The data ends with a line feed. The arrays have room for a line and a bet in 2 bytes, and a word in 3.
    """
    position = index = lines = word_count = bet_count = 0
    while position < len(data):
        start = position = _skip_spaces(data, position)
        if data[position] != _NEWLINE:
            notes[lines, WORDS] = notes[lines, BETS] = -1
            depth = deepest = 0
            is_ordinary = True
            while data[position] != _NEWLINE:
                byte = data[position]
                position += 1
                depth += (byte == _OPEN) + (byte == _BRACE) - (byte == _CLOSE) - (byte == _UNBRACE)
                deepest = max(deepest, depth)
                if byte != _QUOTE:
                    continue
                key, end = eight_bytes(data, position - 1), _string_end(data, position)
                has_escape = find_any(data, position, _QUOTE, _BACKSLASH, _NEWLINE) < end
                position = _skip_spaces(data, end + (data[end] == _QUOTE))
                if depth != 1 or data[position] != _COLON:
                    continue
                # An escaped or repeated key could overrule the array that was scanned.
                is_ordinary &= not has_escape
                is_words = key << U(8) == _WORDS_KEY << U(8)
                if not is_words and key << U(16) != _BETS_KEY << U(16):
                    continue
                column = WORDS if is_words else BETS
                position = _skip_spaces(data, position + 1)
                is_ordinary &= notes[lines, column] == -1
                notes[lines, column] = -2
                if is_ordinary and data[position] == _OPEN:
                    first = word_count if is_words else bet_count
                    if is_words:
                        end, word_count = _scan_words(data, position + 1, starts, ends, word_count)
                    else:
                        end, bet_count = _scan_bets(data, position + 1, bets, bet_count)
                    if end >= 0:
                        notes[lines, column], notes[lines, column + 1] = position + 1, end
                        notes[lines, column + 2] = first
                        notes[lines, column + 3] = word_count if is_words else bet_count
                        position, deepest = end + 1, max(deepest, 2)
            notes[lines, INDEX], notes[lines, START], notes[lines, END] = index, start, position
            notes[lines, DEPTH], notes[lines, IS_ORDINARY] = deepest, is_ordinary
            lines += 1
        position += 1
        index += 1
    return lines, word_count
