"""Arrow's columns as lists, whichever types their writer chose."""

from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.scanning.bits import as_bytes
from wordbet.base.scanning.spellings import Spellings, gather
from wordbet.formats.faults import Faults
from wordbet.formats.fields import NOT_UTF8, BadValue, parse_id
from wordbet.formats.parsed_lists import NO_WORD, UNDECODABLE, ListCollector, ParsedLists, WordCodes
from wordbet.formats.readers.parquet.layout import ParquetLayout
from wordbet.formats.readers.word_rows import WordRows
from wordbet.text.errors import UnreadableFile, describe_size, printable

_MOST_DICTIONARY_BYTES = 64 << 20
_NULL_WORD = "a word is null; words such as null, NA and nan must stay strings"


class BatchParser:
    """Turns Arrow tables of a layout's leaves into lists, or into rows of one word. Threads may share one."""

    def __init__(self, codes: WordCodes, layout: ParquetLayout) -> None:
        self._layout = layout
        self._last_dictionary: tuple[Any, Ints] | None = None  # with its codes
        # Unlike in a table, an empty string is no more than a word outside the vocabulary.
        self._spellings = Spellings(lambda word: codes.code_of_bytes(word) if word.strip() else codes.code(""))

    def parse(self, table: Any, first_row: int) -> ParsedLists:
        """Return the table's lists, numbering its rows from `first_row`."""
        if not len(table):
            return ListCollector().finish()
        columns = self._layout.columns_of(table, first_row)
        ids = columns["id"]
        rows = first_row + np.arange(len(table))
        offsets, has_words, strings = _lists(columns["words"])
        words = self._codes(strings)
        if "bets" in columns:
            bet_offsets, has_bets, numbers = _lists(columns["bets"])
            bets = _floats(numbers)
        else:
            bet_offsets = offsets
            has_bets = np.zeros(len(table), bool)
            bets = None
        if "ranks" in columns:
            words = words[_rank_order(offsets, columns["ranks"])]
        has_plain_ids = pa.types.is_signed_integer(ids.type) and not ids.null_count
        has_only_words = has_words.all() and words.min(initial=0) >= 0
        if has_plain_ids and has_only_words and np.array_equal(offsets, bet_offsets):
            return ParsedLists(_values(ids).astype(np.int64), rows, offsets, words, bets, has_bets)
        # Something is unusual, so each row is looked at.
        lists = ListCollector()
        for index, row in enumerate(rows.tolist()):
            item = None
            listed = words[offsets[index] : offsets[index + 1]]
            try:
                item = parse_id(_plain(ids[index].as_py()))
                if not has_words[index] or (listed == NO_WORD).any():
                    raise BadValue(_NULL_WORD)
                if (listed == UNDECODABLE).any():
                    raise BadValue(NOT_UTF8)
                listed_bets = None
                if bets is not None and has_bets[index]:
                    listed_bets = bets[bet_offsets[index] : bet_offsets[index + 1]]
                lists.add(row, item, listed, listed_bets)
            except BadValue as error:
                lists.refuse(row, item, str(error))
        return lists.finish()

    def parse_words(self, table: Any, first_row: int) -> WordRows:
        """Return the rows of a table that has one word in each. A row with an id alone is an empty list."""
        columns = self._layout.columns_of(table, first_row)
        rows = first_row + np.arange(len(table))
        words = self._codes(columns["words"])
        numbers = columns.get("bets", columns.get("ranks"))
        values = np.full(len(table), np.nan) if numbers is None else _floats(numbers)
        faults = Faults()
        ids, has_id = _row_ids(columns["id"], rows, faults)
        is_faulty = has_id & ((words == UNDECODABLE) | ((words == NO_WORD) & ~np.isnan(values)))
        for index in np.flatnonzero(is_faulty).tolist():
            faults.add(NOT_UTF8 if words[index] == UNDECODABLE else _NULL_WORD, int(rows[index]), int(ids[index]))
        return WordRows(
            ids=ids[has_id],
            lines=rows[has_id],
            words=words[has_id],
            values=values[has_id],
            has_bets="bets" in columns,
            has_ranks="ranks" in columns,
            faults=faults,
        )

    def _codes(self, words: Any) -> Ints:
        if words.null_count == len(words):
            return np.full(len(words), NO_WORD, np.int32)
        if not pa.types.is_dictionary(words.type):
            codes = self._string_codes(words)
            return np.where(words.is_null(), np.int32(NO_WORD), codes) if words.null_count else codes
        if words.dictionary.nbytes > _MOST_DICTIONARY_BYTES:
            raise UnreadableFile(f"its distinct words exceed the limit of {describe_size(_MOST_DICTIONARY_BYTES)}")
        codes = self._dictionary_codes(words.dictionary)
        if words.null_count:
            # A null points at one more entry.
            indices = _values(words.indices.fill_null(len(codes)))
            return np.append(codes, np.int32(NO_WORD))[indices]
        return _looked_up(codes, _values(words.indices))

    def _dictionary_codes(self, dictionary: Any) -> Ints:
        """Many files have the whole vocabulary as the dictionary of each row group."""
        last = self._last_dictionary
        if last is None or not last[0].equals(dictionary):
            last = self._last_dictionary = (dictionary, self._string_codes(dictionary))
        return last[1]

    def _string_codes(self, strings: Any) -> Ints:
        if strings.type not in (pa.string(), pa.binary()):
            strings = strings.cast(pa.binary())
        _, edge_buffer, letters = strings.buffers()
        edges = np.frombuffer(edge_buffer, np.int32, count=len(strings) + 1, offset=4 * strings.offset).copy()
        return self._spellings.look_up(as_bytes(letters or b""), edges[:-1], edges[1:])


def _looked_up(codes: Ints, indices: Ints) -> Ints:
    """Return `codes[indices]`. Where the dictionary is the vocabulary, as in our own files, those are the indices."""
    is_vocabulary = np.array_equal(codes, np.arange(len(codes)))
    if is_vocabulary and indices.dtype == np.int32 and indices.view(np.uint32).max(initial=0) < len(codes):
        return indices
    found = np.empty(len(indices), np.int32)
    gather(codes, indices, found)
    return found


def _row_ids(column: Any, rows: Ints, faults: Faults) -> tuple[Ints, Bools]:
    """Return the ids, and which rows have one."""
    has_id = np.ones(len(column), bool)
    if pa.types.is_signed_integer(column.type) and not column.null_count:
        return _values(column).astype(np.int64), has_id
    ids = np.zeros(len(column), np.int64)
    parse = cache(parse_id)
    for index, value in enumerate(column.to_pylist()):
        try:
            ids[index] = parse(_plain(value))
        except BadValue as error:
            faults.add(str(error), int(rows[index]))
            has_id[index] = False
    return ids, has_id


def _rank_order(offsets: Ints, ranks: Any) -> Ints:
    rank_offsets, _, numbers = _lists(ranks)
    if not np.array_equal(offsets, rank_offsets):
        raise UnreadableFile("its words and their ranks differ in number")
    owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return np.lexsort((_floats(numbers), owners))


def _values(array: Any) -> Any:
    """View numbers without nulls. Arrow's own `to_numpy` first spends a while importing pandas."""
    if pa.types.is_floating(array.type):
        kind = "f"
    elif pa.types.is_unsigned_integer(array.type):
        kind = "u"
    else:
        kind = "i"
    width = array.type.bit_width // 8
    data = array.buffers()[1] or b""
    return np.frombuffer(data, f"{kind}{width}", count=len(array), offset=array.offset * width)


def _lists(column: Any) -> tuple[Ints, Bools, Any]:
    """Return the offsets, which lists are not null, and the values."""
    is_there = np.array(column.is_valid().to_pylist()) if column.null_count else np.ones(len(column), bool)
    if not (pa.types.is_list(column.type) or pa.types.is_large_list(column.type)):
        if not hasattr(column.type, "value_type"):
            raise UnreadableFile(f"a column holds {printable(str(column.type))}, not lists")
        lengths = _values(column.value_lengths().fill_null(0))
        return np.append(0, np.cumsum(lengths, dtype=np.int64)), is_there, column.flatten()
    offsets = _values(column.offsets).astype(np.int64)
    return offsets - offsets[0], is_there, column.values[offsets[0] : offsets[-1]]


def _floats(bets: Any) -> Floats:
    kind = bets.type
    is_numeric = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    if not (is_numeric or pa.types.is_null(kind)):
        raise UnreadableFile(f'the column "bets" holds {printable(str(kind))}, not numbers')
    if bets.null_count or not pa.types.is_floating(kind):
        bets = bets.cast(pa.float64(), safe=False).fill_null(np.nan)
    with np.errstate(invalid="ignore"):
        return _values(bets).astype(np.float64, copy=False)


def _plain(value: Any) -> Any:
    """Return a decimal or bytes as text, which `parse_id` can read."""
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value
