"""Submissions as JSON Lines.

A compiled scanner finds the `words` and `bets` arrays of ordinary lines. What is left goes to a general parser.
"""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import orjson

from wordbet.base.arrays import Floats, Ints
from wordbet.base.scanning.bits import Bytes, U, as_bytes, byte_at, eight_bytes, find_any, scanner, signed, step
from wordbet.base.scanning.decimals import read_decimal
from wordbet.base.scanning.spellings import Spellings
from wordbet.formats.fields import BadValue
from wordbet.formats.json_records import RecordBlock, parse_record, record_blocks
from wordbet.formats.parsed_lists import ListCollector, ParsedLists, ParseTask, WordCodes
from wordbet.formats.readers.json_rows import has_row_per_word, mention_unread_keys, rows_of_block
from wordbet.formats.readers.list_records import add_record
from wordbet.formats.readers.state import Reading
from wordbet.text.encodings import TextBlock

_NOT_A_STRING = -1
_ID = re.compile(rb'"id"\s*:\s*"?([0-9]{1,18})["\s,}]')

# What is noted of a line. Its two arrays have several columns each, from _WORDS and from _BETS.
_INDEX, _START, _END, _DEPTH, _IS_ORDINARY = range(5)
_ARRAY_COLUMNS = 4
_WORDS = _IS_ORDINARY + 1
_BETS = _WORDS + _ARRAY_COLUMNS
_COLUMNS = _BETS + _ARRAY_COLUMNS
# An array's columns: where its content starts and ends in the data, and its range among the values.
_CONTENT_START, _CONTENT_END, _FIRST_VALUE, _END_VALUE = range(_ARRAY_COLUMNS)
# In an array's first column, instead of a place.
_NO_KEY = -1
_NOT_SCANNED = -2

_TAB, _NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT, _COLON, _OPEN, _BACKSLASH, _CLOSE, _BRACE, _UNBRACE = b'\t\n ",.:[\\]{}'
_WORDS_KEY = U(int.from_bytes(b'"words"', "little"))
_BETS_KEY = U(int.from_bytes(b'"bets"', "little"))


def json_tasks(pieces: Iterator[TextBlock], reading: Reading) -> Iterator[ParseTask]:
    """Yield a task for each block of records, unless each record is one word of a list."""
    blocks = record_blocks(pieces, reading.rules.limits)
    first = next(blocks, RecordBlock(b"", 1))
    blocks = chain([first], blocks)
    if has_row_per_word(first, reading.rules):
        yield from reading.gather(rows_of_block(block, reading) for block in blocks)
        return
    spellings = Spellings(partial(_string_code, reading.codes))
    for block in blocks:
        yield partial(_parse_block, block, spellings, reading)


def _string_code(codes: WordCodes, written: bytes) -> int:
    try:
        return codes.code(orjson.loads(b'"%b"' % written))
    except orjson.JSONDecodeError:
        return _NOT_A_STRING


def _parse_block(block: RecordBlock, spellings: Spellings, reading: Reading) -> ParsedLists:
    rules = reading.rules
    data = as_bytes(block.data)
    size = len(data)
    notes = np.empty((size // 2 + 1, _COLUMNS), np.int32)
    starts, ends = np.empty((2, size // 3 + 1), np.int32)
    bets = np.empty(size // 2 + 1)
    line_count, word_count = _scan_lines(data, notes, starts, ends, bets)
    words = spellings.look_up(data, starts[:word_count], ends[:word_count])
    strings_are_valid = words.min(initial=0) >= 0
    lists = ListCollector()
    for note in notes[:line_count].tolist():
        line = block.line(note[_INDEX])
        start = note[_START]
        end = note[_END]
        try:
            if note[_DEPTH] > rules.limits.nesting:
                raise BadValue(f"the JSON is nested deeper than the limit of {rules.limits.nesting} levels")
            record = _around_arrays(block.data, note, words, bets) if note[_IS_ORDINARY] else None
            if record is None or not (strings_are_valid or _has_valid_strings(record)):
                record = parse_record(block.data[start:end])
        except BadValue as error:
            match = _ID.search(block.data, start, end)
            item = int(match[1]) if match else None
            lists.refuse(line, item, str(error))
        else:
            add_record(lists, line, record, reading.codes, rules)
            if note[_INDEX] == notes[0, _INDEX]:
                mention_unread_keys(record, reading)
    return lists.finish()


def _around_arrays(data: bytes, note: list[int], words: Ints, bets: Floats) -> dict[str, Any] | None:
    """Parse a line without the arrays that were scanned, and put those in. None if that fails."""
    if note[_WORDS] < 0:
        return None
    arrays: dict[str, Any] = {}
    edges = [note[_START], note[_END]]
    for key, column, values in (("words", _WORDS, words), ("bets", _BETS, bets)):
        if note[column] >= 0:
            start, end, first_value, end_value = note[column : column + _ARRAY_COLUMNS]
            arrays[key] = values[first_value:end_value]
            edges += (start, end)
    edges.sort()
    kept_spans = zip(edges[::2], edges[1::2], strict=True)
    remainder = b"".join(data[start:end] for start, end in kept_spans)
    try:
        return parse_record(remainder) | arrays
    except BadValue:
        return None


def _has_valid_strings(record: dict[str, Any]) -> bool:
    """Tell whether each of a record's scanned words was a proper JSON string."""
    return np.min(record.get("words", 0), initial=0) >= 0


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
    """Note the spans of an array's strings, after the `count` noted so far.

    Return the place of the closing bracket, or -1 if this is not an array of strings; and the new count.
    """
    position = _skip_spaces(data, position)
    if byte_at(data, position) == _CLOSE:
        return position, count
    while byte_at(data, position) == _QUOTE:
        end = _string_end(data, position + 1)
        if byte_at(data, end) != _QUOTE:
            break
        starts[U(count)] = position + 1
        ends[U(count)] = end
        count += 1
        position = _skip_spaces(data, end + 1)
        if byte_at(data, position) != _COMMA:
            close = position if byte_at(data, position) == _CLOSE else -1
            return close, count
        position = _skip_spaces(data, position + 1)
    return -1, count


@step
def _scan_bets(data: Bytes, position: int, bets: Floats, count: int) -> tuple[int, int]:
    """Note an array's numbers, and return what `_scan_words` does."""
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
            close = position if byte_at(data, position) == _CLOSE else -1
            return close, count
        position = _skip_spaces(data, position + 1)


@scanner
def _scan_lines(data: Bytes, notes: Ints, starts: Ints, ends: Ints, bets: Floats) -> tuple[int, int]:
    """Note every line that is not blank, the spans of its words and its bets. Return how many lines and words.

    The data ends with a line feed. The arrays have room for a line and a bet in 2 bytes, and a word in 3.
    """
    position = index = lines = word_count = bet_count = 0
    while position < len(data):
        position = _skip_spaces(data, position)
        if data[position] != _NEWLINE:
            note = notes[lines]
            note[_INDEX] = index
            note[_START] = position
            word_count, bet_count = _scan_line(data, note, starts, ends, bets, word_count, bet_count)
            position = signed(note[_END])
            lines += 1
        position += 1
        index += 1
    return lines, word_count


@step
def _scan_line(
    data: Bytes, note: Ints, starts: Ints, ends: Ints, bets: Floats, word_count: int, bet_count: int
) -> tuple[int, int]:
    """Fill in the rest of a note that has its line's start. Return the new counts of words and bets."""
    note[_WORDS] = _NO_KEY
    note[_BETS] = _NO_KEY
    position = signed(note[_START])
    depth = deepest = 0
    is_ordinary = True
    while data[position] != _NEWLINE:
        byte = data[position]
        position += 1
        depth += (byte == _OPEN) + (byte == _BRACE) - (byte == _CLOSE) - (byte == _UNBRACE)
        deepest = max(deepest, depth)
        if byte != _QUOTE:
            continue
        column = _column_of_key(data, position - 1)
        position, has_escape = _skip_string(data, position)
        if depth != 1 or data[position] != _COLON:
            continue
        # An escaped or repeated key could overrule the array that was scanned.
        is_ordinary &= not has_escape
        if column == _NO_KEY:
            continue
        is_ordinary &= note[column] == _NO_KEY
        note[column] = _NOT_SCANNED
        position = _skip_spaces(data, position + 1)
        if not is_ordinary or data[position] != _OPEN:
            continue
        if column == _WORDS:
            first = word_count
            close, word_count = _scan_words(data, position + 1, starts, ends, first)
            after = word_count
        else:
            first = bet_count
            close, bet_count = _scan_bets(data, position + 1, bets, first)
            after = bet_count
        if close >= 0:
            _note_array(note, column, position + 1, close, first, after)
            position = close + 1
            deepest = max(deepest, 2)
    note[_END] = position
    note[_DEPTH] = deepest
    note[_IS_ORDINARY] = is_ordinary
    return word_count, bet_count


@step
def _column_of_key(data: Bytes, quote: int) -> int:
    """Return the first column of the array that the string at `quote` names, if it names one."""
    key = eight_bytes(data, quote)
    # The shifts drop those of the eight bytes that follow the key.
    if key << U(8) == _WORDS_KEY << U(8):
        return _WORDS
    if key << U(16) == _BETS_KEY << U(16):
        return _BETS
    return _NO_KEY


@step
def _skip_string(data: Bytes, position: int) -> tuple[int, bool]:
    """Return the place of whatever follows a string, and whether the string has an escape."""
    end = _string_end(data, position)
    has_escape = find_any(data, position, _QUOTE, _BACKSLASH, _NEWLINE) < end
    return _skip_spaces(data, end + (data[end] == _QUOTE)), has_escape


@step
def _note_array(note: Ints, column: int, start: int, end: int, first_value: int, end_value: int) -> None:
    note[column + _CONTENT_START] = start
    note[column + _CONTENT_END] = end
    note[column + _FIRST_VALUE] = first_value
    note[column + _END_VALUE] = end_value
