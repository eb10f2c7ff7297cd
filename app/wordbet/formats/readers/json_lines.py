"""Submissions as JSON Lines."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import orjson

from wordbet.base.arrays import Floats, Ints
from wordbet.base.scanning.bits import as_bytes
from wordbet.base.scanning.spellings import Spellings
from wordbet.formats.checks import ListRules
from wordbet.formats.json_records import RecordBlock, parse_record, record_blocks
from wordbet.formats.list_records import add_record
from wordbet.formats.parsed import ListCollector, ParsedLists, ParseTask
from wordbet.formats.readers.json_rows import has_row_per_word, rows_of_block
from wordbet.formats.readers.reading import Reading
from wordbet.formats.scanning import json_lines as scan
from wordbet.formats.values import BadValue
from wordbet.formats.words import WordCodes
from wordbet.text.decoding import TextBlock

_NOT_A_STRING = -1
_ID = re.compile(rb'"id"\s*:\s*"?([0-9]{1,18})["\s,}]')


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
        yield partial(_parse_block, block, spellings, reading.codes, reading.rules)


def _string_code(codes: WordCodes, written: bytes) -> int:
    try:
        return codes.code(orjson.loads(b'"%b"' % written))
    except orjson.JSONDecodeError:
        return _NOT_A_STRING


def _parse_block(block: RecordBlock, spellings: Spellings, codes: WordCodes, rules: ListRules) -> ParsedLists:
    data = as_bytes(block.data)
    size = len(data)
    notes = np.empty((size // 2 + 1, scan.COLUMNS), np.int32)
    starts, ends = np.empty((2, size // 3 + 1), np.int32)
    bets = np.empty(size // 2 + 1)
    line_count, word_count = scan.scan_lines(data, notes, starts, ends, bets)
    words = spellings.look_up(data, starts[:word_count], ends[:word_count])
    strings_are_valid = words.min(initial=0) >= 0
    lists = ListCollector()
    for note in notes[:line_count].tolist():
        line = block.line(note[scan.INDEX])
        start = note[scan.START]
        end = note[scan.END]
        try:
            if note[scan.DEPTH] > rules.limits.nesting:
                raise BadValue(f"the JSON is nested deeper than the limit of {rules.limits.nesting} levels")
            record = _around_arrays(block.data, note, words, bets) if note[scan.IS_ORDINARY] else None
            if record is None or not (strings_are_valid or _has_valid_strings(record)):
                record = parse_record(block.data[start:end])
        except BadValue as error:
            match = _ID.search(block.data, start, end)
            item = int(match[1]) if match else None
            lists.refuse(line, item, str(error))
        else:
            add_record(lists, line, record, codes, rules)
    return lists.finish()


def _around_arrays(data: bytes, note: list[int], words: Ints, bets: Floats) -> dict[str, Any] | None:
    """Parse a line without the arrays that were scanned, and put those in. None if that fails."""
    if note[scan.WORDS] < 0:
        return None
    arrays: dict[str, Any] = {}
    edges = [note[scan.START], note[scan.END]]
    for key, column, values in (("words", scan.WORDS, words), ("bets", scan.BETS, bets)):
        if note[column] >= 0:
            start, end, first_value, end_value = note[column : column + scan.ARRAY_COLUMNS]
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
