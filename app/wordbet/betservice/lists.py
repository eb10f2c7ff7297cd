"""The request and the reply of `/lists`, on the wire. A reply gets the checks of an upload."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import Ints, concatenated_ranges, offsets_of
from wordbet.betservice.encodings import (
    as_arrow,
    as_arrow_lists,
    column_lists,
    column_numbers,
    context_fields,
    read_records,
    read_stream,
    typed_array,
    write_stream,
)
from wordbet.betservice.protocol import ARROW, ReplyError
from wordbet.formats.checks import ListRules, check_block, check_lists
from wordbet.formats.parsed_lists import ListCollector, WordCodes
from wordbet.game.words.blocks import ListBlock
from wordbet.text.context import Context
from wordbet.text.vocabulary import Vocabulary

# A word that has this many letters of the secret in a row is not quoted.
_TELLING_LETTERS = 4


class DiscreetCodes(WordCodes):
    """Word codes that hide any word with a piece of the secret in it.

    Refusals quote outside words, and a service could send its secret as one.
    """

    def __init__(self, vocabulary: Vocabulary, secret: str | None) -> None:
        super().__init__(vocabulary)
        self._pieces: set[str] = set()
        if secret:
            folded = secret.lower()
            last_start = max(len(folded) - _TELLING_LETTERS, 0)
            self._pieces = {folded[start : start + _TELLING_LETTERS] for start in range(last_start + 1)}

    def spelling(self, code: int) -> str:
        word = super().spelling(code)
        is_telling = any(piece in word.lower() for piece in self._pieces)
        return "…" if is_telling else word


def write_items(ids: Ints, contexts: Sequence[Context], top: int) -> bytes:
    """Return the body of a request, which is always JSON."""
    items = [{"id": item, **context_fields(context)} for item, context in zip(ids.tolist(), contexts, strict=True)]
    return orjson.dumps({"top": top, "items": items})


def write_lists(block: ListBlock, vocabulary: Vocabulary, media_type: str) -> bytes | memoryview:
    """Return the body of a reply: Arrow with word ids, or JSON with words."""
    if media_type == ARROW:
        return _write_arrow(block)
    return _write_json(block, vocabulary)


def read_lists(body: bytes, media_type: str, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    """Return the checked lists of the items `ids`, in that order."""
    read = _read_arrow if media_type == ARROW else _read_json
    block = read(body, ids, codes, rules)
    if np.array_equal(block.ids, ids):
        return block
    rows_by_id = np.argsort(block.ids)
    id_ranks = np.argsort(np.argsort(ids))
    rows = rows_by_id[id_ranks]
    lengths = np.diff(block.offsets)[rows]
    places = concatenated_ranges(block.offsets[rows], lengths)
    bets = None if block.bets is None else block.bets[places]
    return ListBlock(ids, offsets_of(lengths), block.words[places], bets)


def joined(blocks: Sequence[ListBlock], rank_only: bool) -> ListBlock:
    """Put blocks end to end. There may be none."""
    empty = np.empty(0, np.int32)
    ids = np.concatenate([empty, *(block.ids for block in blocks)], dtype=np.int64)
    lengths = np.concatenate([empty, *(np.diff(block.offsets) for block in blocks)])
    words = np.concatenate([empty, *(block.words for block in blocks)])
    bets = None
    if not rank_only:
        bets = np.concatenate([np.empty(0), *(block.bets for block in blocks if block.bets is not None)])
    return ListBlock(ids, offsets_of(lengths), words, bets)


def _write_arrow(block: ListBlock) -> memoryview:
    columns = {
        "id": as_arrow(block.ids.astype(np.int64)),
        "words": as_arrow_lists(block.offsets, as_arrow(block.words.astype(np.int32))),
    }
    if block.bets is not None:
        columns["bets"] = as_arrow_lists(block.offsets, as_arrow(block.bets))
    return write_stream(columns)


def _write_json(block: ListBlock, vocabulary: Vocabulary) -> bytes:
    records = []
    for item, (start, end) in zip(block.ids.tolist(), pairwise(block.offsets.tolist()), strict=True):
        words = [vocabulary.words[word] for word in block.words[start:end].tolist()]
        record: dict[str, Any] = {"id": item, "words": words}
        if block.bets is not None:
            record["bets"] = block.bets[start:end]
        records.append(record)
    return orjson.dumps({"lists": records}, option=orjson.OPT_SERIALIZE_NUMPY)


def _check_ids(given: Ints, asked: Ints) -> None:
    if not np.array_equal(np.sort(given), np.sort(asked)):
        raise ReplyError("it does not hold exactly one list for each item of the request")


def _read_arrow(body: bytes, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    columns = read_stream(body)
    given = column_numbers(columns.get("id"), "id", pa.int64())
    _check_ids(given, ids)
    lengths, words = column_lists(columns.get("words"), "words")
    bets = None
    if "bets" in columns:
        bet_lengths, values = column_lists(columns["bets"], "bets")
        if not np.array_equal(lengths, bet_lengths):
            raise ReplyError("a list has different numbers of words and bets")
        bets = column_numbers(values, "bets", pa.float64())
    block = ListBlock(given, offsets_of(lengths), column_numbers(words, "words", pa.int32()), bets)
    return check_block(block, codes.vocabulary, rules)


def _read_json(body: bytes, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    records = read_records(body, "lists", lists=("words",), others=("id",))
    given = typed_array([record["id"] for record in records], "id", np.int64)
    _check_ids(given, ids)
    bet_types = {type(record.get("bets")) for record in records}
    if bet_types not in ({list}, {type(None)}):
        raise ReplyError("`bets` must be an array in every list, or in none")
    has_bets = list in bet_types
    collector = ListCollector()
    for record in records:
        if not set(map(type, record["words"])) <= {str}:
            raise ReplyError("`words` holds something other than strings")
        words = np.fromiter(map(codes.code, record["words"]), np.int32, len(record["words"]))
        bets = typed_array(record["bets"], "bets", np.float64) if has_bets else None
        collector.add(0, record["id"], words, bets)
    lists = collector.finish()
    block = check_lists(lists, codes, rules)
    if lists.faults:
        raise lists.faults.refusal()
    return block
