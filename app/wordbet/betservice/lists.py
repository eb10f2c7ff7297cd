"""The request and the reply of `/lists`, on the wire. A reply gets the checks of an upload."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from wordbet.base.arrays import Ints, concatenated_ranges, offsets_of
from wordbet.betservice import arrow
from wordbet.betservice.protocol import ARROW, ReplyError
from wordbet.betservice.records import read_records, typed_array
from wordbet.formats.checks import ListRules, check_block, check_lists
from wordbet.formats.parsed import ListCollector
from wordbet.formats.words import WordCodes
from wordbet.game.blocks import ListBlock
from wordbet.lm.model import Context
from wordbet.text.vocabulary import Vocabulary

_TELLING_LETTERS = 4


class DiscreetCodes(WordCodes):
    """Refusals quote outside words, and a service could send its secret as one."""

    def __init__(self, vocabulary: Vocabulary, secret: str | None) -> None:
        super().__init__(vocabulary)
        folded = (secret or "").lower()
        starts = range(max(len(folded) - _TELLING_LETTERS, 0) + 1) if folded else ()
        self._pieces = {folded[start : start + _TELLING_LETTERS] for start in starts}

    def spelling(self, code: int) -> str:
        word = super().spelling(code)
        return "…" if any(piece in word.lower() for piece in self._pieces) else word


def write_items(ids: Ints, contexts: Sequence[Context], top: int) -> bytes:
    items = [{"id": item, "context": list(context)} for item, context in zip(ids.tolist(), contexts, strict=True)]
    return orjson.dumps({"top": top, "items": items})


def write_lists(block: ListBlock, vocabulary: Vocabulary, media_type: str) -> bytes | memoryview:
    if media_type == ARROW:
        columns = {
            "id": arrow.plain(block.ids.astype(np.int64)),
            "words": arrow.nested(block.offsets, arrow.plain(block.words.astype(np.int32))),
        }
        if block.bets is not None:
            columns["bets"] = arrow.nested(block.offsets, arrow.plain(block.bets))
        return arrow.write_stream(columns)
    records: list[dict[str, Any]] = []
    for item, (start, end) in zip(block.ids.tolist(), pairwise(block.offsets.tolist()), strict=True):
        records.append({"id": item, "words": [vocabulary.words[word] for word in block.words[start:end].tolist()]})
        if block.bets is not None:
            records[-1]["bets"] = block.bets[start:end]
    return orjson.dumps({"lists": records}, option=orjson.OPT_SERIALIZE_NUMPY)


def read_lists(body: bytes, media_type: str, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    """Return the checked lists of the items `ids`, in that order."""
    block = (_read_arrow if media_type == ARROW else _read_json)(body, ids, codes, rules)
    if np.array_equal(block.ids, ids):
        return block
    rows = np.argsort(block.ids)[np.argsort(np.argsort(ids))]
    lengths = np.diff(block.offsets)[rows]
    places = concatenated_ranges(block.offsets[rows], lengths)
    return ListBlock(ids, offsets_of(lengths), block.words[places], None if block.bets is None else block.bets[places])


def joined(blocks: Sequence[ListBlock], rank_only: bool) -> ListBlock:
    none = np.empty(0, np.int32)
    return ListBlock(
        np.concatenate([none, *(block.ids for block in blocks)], dtype=np.int64),
        offsets_of(np.concatenate([none, *(np.diff(block.offsets) for block in blocks)])),
        np.concatenate([none, *(block.words for block in blocks)]),
        None if rank_only else np.concatenate([np.empty(0), *(b.bets for b in blocks if b.bets is not None)]),
    )


def _check_ids(given: Ints, asked: Ints) -> None:
    if not np.array_equal(np.sort(given), np.sort(asked)):
        raise ReplyError("it does not hold exactly one list for each item of the request")


def _read_arrow(body: bytes, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    columns = arrow.read_stream(body)
    given = arrow.numbers(columns.get("id"), "id", pa.int64())
    _check_ids(given, ids)
    lengths, words = arrow.unnested(columns.get("words"), "words")
    bets = None
    if "bets" in columns:
        bet_lengths, values = arrow.unnested(columns["bets"], "bets")
        if not np.array_equal(lengths, bet_lengths):
            raise ReplyError("a list has different numbers of words and bets")
        bets = arrow.numbers(values, "bets", pa.float64())
    block = ListBlock(given, offsets_of(lengths), arrow.numbers(words, "words", pa.int32()), bets)
    return check_block(block, codes.vocabulary, rules)


def _read_json(body: bytes, ids: Ints, codes: WordCodes, rules: ListRules) -> ListBlock:
    records = read_records(body, "lists", lists=("words",), others=("id",))
    _check_ids(typed_array([record["id"] for record in records], "id", np.int64), ids)
    bet_types = {type(record.get("bets")) for record in records}
    if bet_types not in ({list}, {type(None)}):
        raise ReplyError("`bets` must be an array in every list, or in none")
    collector = ListCollector()
    for record in records:
        if not set(map(type, record["words"])) <= {str}:
            raise ReplyError("`words` holds something other than strings")
        words = np.fromiter(map(codes.code, record["words"]), np.int32, len(record["words"]))
        bets = typed_array(record["bets"], "bets", np.float64) if list in bet_types else None
        collector.add(0, record["id"], words, bets)
    lists = collector.finish()
    block = check_lists(lists, codes, rules)
    if lists.faults:
        raise lists.faults.refusal()
    return block
