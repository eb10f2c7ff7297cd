"""Arrow's columns as lists, whichever types their writer chose."""

from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.formats.parsed import ListCollector, ParsedLists
from wordbet.formats.scanning.bits import as_bytes
from wordbet.formats.scanning.spellings import Spellings
from wordbet.formats.values import NOT_UTF8, BadValue, parse_id
from wordbet.formats.words import NO_WORD, UNDECODABLE, WordCodes
from wordbet.text.errors import UnreadableFile, describe_size, printable, quoted

_MOST_DICTIONARY_BYTES = 64 << 20
_NUMBERS = ("INT32", "INT64", "FLOAT", "DOUBLE")
# How deep in lists each column's values lie, and how they may be stored.
_SHAPES = {
    "id": (0, (*_NUMBERS, "BYTE_ARRAY"), "whole numbers"),
    "words": (1, ("BYTE_ARRAY",), "lists of strings"),
    "bets": (1, _NUMBERS, "lists of numbers"),
}


def find_columns(metadata: Any) -> dict[str, int]:
    """Return the file's leaf column for `id`, `words` and, unless it is rank-only, `bets`."""
    leaves = [metadata.schema.column(index) for index in range(metadata.num_columns)]
    names = [leaf.path.split(".")[0].strip().lower() for leaf in leaves]
    columns = {}
    for name, (depth, stored_as, meaning) in _SHAPES.items():
        if name not in names:
            if name == "bets":
                continue
            found = ", ".join(map(quoted, list(dict.fromkeys(names))[:6]))
            raise UnreadableFile(f'it has no column "{name}", only {found}; the columns are id, words and bets')
        leaf = leaves[names.index(name)]
        is_null = leaf.logical_type.type == "NULL" or str(leaf.logical_type) == "Null"
        if name == "bets" and is_null and not leaf.max_repetition_level:
            continue
        # Decimals and half floats are stored as a few bytes.
        is_short = name != "words" and leaf.physical_type == "FIXED_LEN_BYTE_ARRAY" and leaf.length <= 32
        has_right_type = is_null or is_short or leaf.physical_type in stored_as
        if leaf.max_repetition_level != depth or not has_right_type or names.count(name) > 1:
            raise UnreadableFile(f'it needs one column "{name}", of {meaning}')
        columns[name] = names.index(name)
    return columns


class BatchParser:
    """Turns Arrow tables with the columns of `find_columns` into lists. Threads may share one."""

    def __init__(self, codes: WordCodes) -> None:
        # Unlike in a table, an empty string is no more than a word outside the vocabulary.
        self._spellings = Spellings(lambda word: codes.code_of_bytes(word) if word.strip() else codes.code(""))

    def parse(self, table: Any, first_row: int) -> ParsedLists:
        """Return the table's lists, numbering its rows from `first_row`."""
        table.validate()
        if not len(table):
            return ListCollector().finish()
        ids = _whole(table["id"])
        rows = first_row + np.arange(len(table))
        offsets, has_words, strings = _lists(_whole(table["words"]))
        words = self._codes(strings)
        if "bets" in table.column_names:
            bet_offsets, has_bets, numbers = _lists(_whole(table["bets"]))
            bets = _floats(numbers)
        else:
            bet_offsets = offsets
            has_bets = np.zeros(len(table), bool)
            bets = None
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
                    raise BadValue("a word is null; words such as null, NA and nan must stay strings")
                if (listed == UNDECODABLE).any():
                    raise BadValue(NOT_UTF8)
                listed_bets = None
                if bets is not None and has_bets[index]:
                    listed_bets = bets[bet_offsets[index] : bet_offsets[index + 1]]
                lists.add(row, item, listed, listed_bets)
            except BadValue as error:
                lists.refuse(row, item, str(error))
        return lists.finish()

    def _codes(self, words: Any) -> Ints:
        if words.null_count == len(words):
            return np.full(len(words), NO_WORD, np.int32)
        if not pa.types.is_dictionary(words.type):
            codes = self._string_codes(words)
            return np.where(words.is_null(), np.int32(NO_WORD), codes) if words.null_count else codes
        if words.dictionary.nbytes > _MOST_DICTIONARY_BYTES:
            raise UnreadableFile(f"its distinct words exceed the limit of {describe_size(_MOST_DICTIONARY_BYTES)}")
        codes = self._string_codes(words.dictionary)
        if words.null_count:
            # A null points at one more entry.
            indices = _values(words.indices.fill_null(len(codes)))
            return np.append(codes, np.int32(NO_WORD))[indices]
        return codes.take(_values(words.indices))

    def _string_codes(self, strings: Any) -> Ints:
        if strings.type not in (pa.string(), pa.binary()):
            strings = strings.cast(pa.binary())
        _, edge_buffer, letters = strings.buffers()
        edges = np.frombuffer(edge_buffer, np.int32, count=len(strings) + 1, offset=4 * strings.offset).copy()
        return self._spellings.look_up(as_bytes(letters or b""), edges[:-1], edges[1:])


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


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
