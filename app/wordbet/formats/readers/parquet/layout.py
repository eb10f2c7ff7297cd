"""Which of a Parquet file's leaf columns hold a submission, and in what shape."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import offsets_of
from wordbet.formats.fields import WORD_IDS, BadValue, choose_columns, is_named_like_bets, unread_bets
from wordbet.formats.rival_columns import Content, require_one_column_of_guesses
from wordbet.game.scales import Scale
from wordbet.text.errors import UnreadableFile, quoted

_FLOATS = ("FLOAT", "DOUBLE")
_NUMBERS = ("INT32", "INT64", *_FLOATS)
_MEANINGS = {"id": "whole numbers", "words": "strings", "bets": "numbers", "ranks": "numbers"}

# A row has a list of words and one of bets; or one list of pairs, or a map; or a single word.
RowShape = Literal["lists", "pairs", "word"]


@dataclass(frozen=True)
class ParquetLayout:
    shape: RowShape
    # By role: `id` unless pandas numbers the rows, `words`, and `bets` or `ranks` if there are any.
    leaves: dict[str, int]
    names: dict[str, str]  # of the columns that hold those leaves
    id_range: range | None
    unread_names: tuple[str, ...]

    def columns_of(self, table: Any, first_row: int) -> dict[str, Any]:
        """Return each role's array, from a table of these leaves whose first row has this number."""
        table.validate()
        columns = {role: _whole(table[name]) for role, name in self.names.items()}
        if self.id_range is not None:
            columns["id"] = pa.array(self.id_range[first_row - 1 : first_row - 1 + len(table)], pa.int64())
            if len(columns["id"]) < len(table):
                raise UnreadableFile("its index has fewer ids than it has rows")
        if self.shape == "pairs":
            roles = [role for role in self.leaves if role != "id"]
            columns |= _unzipped(columns["words"], sorted(roles, key=self.leaves.__getitem__))
        return columns


def find_layout(metadata: Any, scale: Scale) -> ParquetLayout:
    try:
        return _find_layout(metadata, scale)
    except BadValue as error:
        raise UnreadableFile(str(error)) from None


def _find_layout(metadata: Any, scale: Scale) -> ParquetLayout:
    leaves = [metadata.schema.column(index) for index in range(metadata.num_columns)]
    leaves_of = _leaves_by_column(metadata)
    filled = tuple(name for name, own in leaves_of.items() if own and not _is_empty(leaves[own[0]]))
    columns = choose_columns(filled, scale)
    id_range = None if columns.id else _pandas_index(metadata, scale)
    has_pairs_as_bets = columns.bets and len(leaves_of[columns.bets]) == 2
    words = columns.words or (columns.bets if has_pairs_as_bets else None)
    if words is None or not (columns.id or id_range is not None):
        found = ", ".join(map(quoted, list(leaves_of)[:6]))
        lacking = "words" if columns.id or id_range else "id"
        raise BadValue(f'it has no column "{lacking}", only {found}; each file needs id, words and bets')

    def content_of(name: str) -> Content:
        return _content([leaves[leaf] for leaf in leaves_of[name]])

    require_one_column_of_guesses(columns.others, words=words, bets=columns.bets, content_of=content_of)
    names = {"id": columns.id, "words": words, "bets": columns.bets, "ranks": columns.rank}
    depth = leaves[leaves_of[words][0]].max_repetition_level
    shape: RowShape = "lists" if depth else "word"
    chosen = {role: leaves_of[name][0] for role, name in names.items() if name}
    if len(leaves_of[words]) > 1:
        shape = "pairs"
        chosen = {role: leaf for role, leaf in chosen.items() if role == "id"}
        chosen |= _leaves_of_pairs(leaves, leaves_of[words], scale)
        names = {"id": columns.id, "words": words}
    if shape == "lists" and "ranks" in chosen and not leaves[chosen["ranks"]].max_repetition_level:
        # One number a row cannot order a list.
        del chosen["ranks"]
        del names["ranks"]
    _check_types(leaves, chosen, shape)
    if "bets" not in chosen:
        _refuse_unread_bets({name: [leaves[leaf] for leaf in leaves_of[name]] for name in columns.others}, depth)
    read_names = {role: name for role, name in names.items() if name}
    unread_names = tuple(name for name in filled if name not in read_names.values())
    return ParquetLayout(shape, chosen, read_names, id_range, unread_names)


def _content(leaves: list[Any]) -> Content:
    has_strings = any(leaf.physical_type == "BYTE_ARRAY" for leaf in leaves)
    if leaves[0].max_repetition_level:
        return "words" if has_strings else "numbers"
    return "word" if has_strings else None


def _leaves_by_column(metadata: Any) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    start = 0
    for field in metadata.schema.to_arrow_schema():
        if field.name in found:
            raise BadValue(f"it has the column {quoted(field.name)} twice")
        count = _leaf_count(field.type)
        found[field.name] = list(range(start, start + count))
        start += count
    return found


def _leaf_count(kind: Any) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_leaf_count(kind.field(index).type) for index in range(kind.num_fields)) if kind.num_fields else 1


def _pandas_index(metadata: Any, scale: Scale) -> range | None:
    """An index that counts evenly is stored as its range alone."""
    for index in orjson.loads((metadata.metadata or {}).get(b"pandas", b"{}")).get("index_columns", []):
        if isinstance(index, dict) and choose_columns((str(index["name"]),), scale).id:
            return range(index["start"], index["stop"], index["step"])
    return None


def _leaves_of_pairs(leaves: list[Any], own: list[int], scale: Scale) -> dict[str, int]:
    if leaves[own[0]].max_repetition_level != 1:
        raise BadValue("its words are the fields of a struct; write them as a list or a map")
    by_name = {leaves[leaf].name: leaf for leaf in own}
    strings = [name for name, leaf in by_name.items() if leaves[leaf].physical_type == "BYTE_ARRAY"]
    columns = choose_columns(tuple(name for name in by_name if name in strings or "token" not in name), scale)
    word = columns.words or (strings[0] if len(strings) == 1 else None)
    bet = columns.bets or next((name for name in ("value", "_2", "field_1") if name in by_name), None)
    if word is None or not (bet or columns.rank):
        raise BadValue('the entries of its lists need the fields "word" and "bet"')
    require_one_column_of_guesses(tuple(strings), words=word, bets=bet, content_of=lambda name: "word")
    return {"words": by_name[word], "bets" if bet else "ranks": by_name[str(bet or columns.rank)]}


def _is_null(leaf: Any) -> bool:
    return leaf.logical_type.type == "NULL" or str(leaf.logical_type) == "Null"


def _is_empty(leaf: Any) -> bool:
    return _is_null(leaf) and not leaf.max_repetition_level


def _check_types(leaves: list[Any], chosen: dict[str, int], shape: RowShape) -> None:
    for role, index in chosen.items():
        leaf = leaves[index]
        if role == "words" and leaf.physical_type in ("INT32", "INT64") and not _is_null(leaf):
            raise BadValue(WORD_IDS)
        stored_as = {"id": (*_NUMBERS, "BYTE_ARRAY"), "words": ("BYTE_ARRAY",)}.get(role, _NUMBERS)
        # Decimals and half floats are stored as a few bytes.
        is_short = role != "words" and leaf.physical_type == "FIXED_LEN_BYTE_ARRAY" and leaf.length <= 32
        depth = int(role != "id" and shape != "word")
        if leaf.max_repetition_level != depth or not (_is_null(leaf) or is_short or leaf.physical_type in stored_as):
            needed = f'it needs one column "{role}", of {"lists of " * depth}{_MEANINGS[role]}'
            raise BadValue(f"{needed}, and {quoted(leaf.path.partition('.')[0])} is not that")


def _refuse_unread_bets(others: dict[str, list[Any]], depth: int) -> None:
    for name, leaves in others.items():
        for leaf in leaves:
            has_fractions = leaf.physical_type in (*_FLOATS, "FIXED_LEN_BYTE_ARRAY") or "Dec" in str(leaf.logical_type)
            if leaf.max_repetition_level >= depth and (has_fractions or is_named_like_bets(name)):
                raise unread_bets(name)


def _whole(column: Any) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _unzipped(pairs: Any, roles: list[str]) -> dict[str, Any]:
    """Return a list array for each field of a map or a list of structs."""
    if pa.types.is_map(pairs.type):
        pairs = pairs.cast(pa.list_(pa.struct([pairs.type.key_field, pairs.type.item_field])))
    offsets = offsets_of(np.array(pairs.value_lengths().fill_null(0).to_pylist(), np.int64))
    fields = pairs.flatten().flatten()
    return {role: pa.LargeListArray.from_arrays(offsets, values) for role, values in zip(roles, fields, strict=True)}
