"""JSON records that are one word each, as a data frame with a row per word writes them."""

from contextlib import suppress
from typing import Any

import numpy as np

from wordbet.formats.checks import ListRules
from wordbet.formats.faults import Faults
from wordbet.formats.fields import BadValue, Columns, choose_columns, is_named_like_bets, parse_bet, shown, unread_bets
from wordbet.formats.json_records import RecordBlock, parse_record
from wordbet.formats.parsed_lists import NO_WORD
from wordbet.formats.readers.list_records import id_of, names_in
from wordbet.formats.readers.state import Reading
from wordbet.formats.readers.word_rows import WordRows
from wordbet.formats.rival_columns import require_one_key_of_guesses

_LONGEST_ROW = 4096
_SAMPLE_ROWS = 20


def has_row_per_word(first: RecordBlock, rules: ListRules) -> bool:
    """R writes a list of one word like such a row, so several records are looked at."""
    lines = first.data.lstrip()[: _SAMPLE_ROWS * _LONGEST_ROW].split(b"\n")[:-1][:_SAMPLE_ROWS]
    words = []
    for text in filter(bytes.strip, lines):
        try:
            record = _flat_record(text)
            name = choose_columns(names_in(record), rules.scale).words
        except BadValue:
            return False
        words += [record[name]] if name else []
    return bool(words) and all(isinstance(word, str) for word in words)


def rows_of_block(block: RecordBlock, reading: Reading) -> WordRows:
    rows: list[tuple[int, int, int, float]] = []
    faults = Faults()
    roles = set()
    for index, text in enumerate(block.data.split(b"\n")):
        if not text.strip():
            continue
        item = None
        try:
            record = _flat_record(text)
            item = id_of(record, reading.rules)
            columns = choose_columns(tuple(dict.fromkeys(key.strip().lower() for key in record)), reading.rules.scale)
            if not rows:
                mention_unread_keys(record, reading)
            rows.append((item, block.line(index), *_word_and_value(record, columns, reading)))
            roles.add("bets" if columns.bets else "ranks" if columns.rank else None)
        except BadValue as error:
            faults.add(str(error), block.line(index), item)
            if item is not None:
                rows.append((item, block.line(index), NO_WORD, np.nan))
    table = np.array(rows, [("id", np.int64), ("line", np.int64), ("word", np.int32), ("value", np.float64)])
    return WordRows(
        ids=table["id"],
        lines=table["line"],
        words=table["word"],
        values=table["value"],
        has_bets="bets" in roles,
        has_ranks="ranks" in roles,
        faults=faults,
    )


def mention_unread_keys(record: dict[str, Any], reading: Reading) -> None:
    """The first record of a block stands for all. Any fault of it is reported where it is read."""
    with suppress(BadValue):
        columns = choose_columns(names_in(record), reading.rules.scale)
        if columns.words:
            reading.mention_unread(columns.others, words=columns.words)


def _flat_record(text: bytes) -> dict[str, Any]:
    if len(text) > _LONGEST_ROW:
        raise BadValue("the first records are one word each, and this one is too long for that")
    return parse_record(text)


def _word_and_value(record: dict[str, Any], columns: Columns, reading: Reading) -> tuple[int, float]:
    if columns.words and columns.others:
        require_one_key_of_guesses(record, columns.others, columns.words, columns.bets)
    word = record[columns.words] if columns.words else None
    name = columns.bets or columns.rank
    value = record[name] if name else None
    if word is None and value is None:
        return NO_WORD, np.nan
    if not isinstance(word, str):
        raise BadValue(f"the word is {shown(word)}, not a string; words such as null and 007 need their quotes")
    if not columns.bets:
        for other in columns.others:
            if isinstance(record[other], float) or is_named_like_bets(other):
                raise unread_bets(other)
    return reading.codes.code(word), parse_bet(value, reading.rules.scale == "percent") if name else np.nan
