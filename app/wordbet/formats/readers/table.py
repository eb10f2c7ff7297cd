"""Submissions as a table: `id`, `word` and `bet`, one hypothesis a row, in any order."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.progress import report
from wordbet.base.threads import map_in_threads
from wordbet.formats.checks import ListRules
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.faults import Faults
from wordbet.formats.parsed import ListCollector, ParsedLists, ParseTask, thread_count
from wordbet.formats.readers.regrouping import ROW, Regrouper, Rows, sorted_by_slot
from wordbet.formats.readers.table_layout import TableLayout, header_name
from wordbet.formats.scanning import fields
from wordbet.formats.scanning.bits import Bytes, as_bytes
from wordbet.formats.scanning.spellings import Spellings
from wordbet.formats.values import NOT_UTF8, BadValue, parse_bet, parse_id
from wordbet.formats.words import NO_WORD, UNDECODABLE, WordCodes
from wordbet.text.decoding import TextBlock, whole_lines
from wordbet.text.errors import UnreadableFile

# Below any id: what stands for a field that is no id, and for the header's own "id".
_NO_ID = np.iinfo(np.int64).min
_HEADER = _NO_ID + 1
_FAULTS_PER_BLOCK = 100_000
_GROUPING = "Grouping the rows"


@dataclass(frozen=True)
class _ParsedRows:
    rows: Rows  # a row that has a fault stays, without its word, so that its item does not go missing
    has_bets: bool
    strangers: dict[int, int]  # the first line of each id that is no item's
    faults: Faults


def table_tasks(
    pieces: Iterator[TextBlock], layout: TableLayout, items: ItemIndex, codes: WordCodes, rules: ListRules
) -> Iterator[ParseTask]:
    """Read every row, and then yield tasks for whole lists. The faults of rows are yielded as they are found."""
    parser = _RowParser(layout, items, codes, rules)
    strangers: set[int] = set()
    has_bets = False
    with closing(Regrouper(len(items))) as regrouper:
        for parsed in map_in_threads(parser.parse, whole_lines(pieces, rules.limits), thread_count()):
            regrouper.add(parsed.rows)
            has_bets |= parsed.has_bets
            new_strangers = {item: line for item, line in parsed.strangers.items() if item not in strangers}
            strangers.update(new_strangers)
            if parsed.faults or new_strangers:
                yield partial(_only_faults, parsed.faults, new_strangers)
            if regrouper.counts.max() > rules.limits.list_words:
                item = items.ids[regrouper.counts.argmax()]
                raise UnreadableFile(f"item {item} exceeds the limit of {rules.limits.list_words:,} rows")
        done = 0
        total = int(regrouper.counts.sum())
        for parts in regrouper.groups():
            report(_GROUPING, done, total)
            done += sum(map(len, parts))
            yield partial(_lists, parts, items, has_bets)
        report(_GROUPING, 1, 1)


def _only_faults(faults: Faults, strangers: dict[int, int]) -> ParsedLists:
    """Pass on faults, and ids that are no item's, which `Coverage` will report."""
    lists = ListCollector()
    for item, line in strangers.items():
        lists.add_unreadable(line, item)
    return replace(lists.finish(), faults=faults)


def _lists(parts: list[Rows], items: ItemIndex, has_bets: bool) -> ParsedLists:
    rows = sorted_by_slot(parts)
    # Each item's rows now stand together; these are the first of each.
    firsts = np.flatnonzero(np.diff(rows["slot"], prepend=-1))
    is_word = rows["word"] >= 0
    list_lengths = np.add.reduceat(is_word, firsts, dtype=np.int64)
    return ParsedLists(
        ids=items.ids[rows["slot"][firsts]],
        lines=rows["line"][firsts],
        offsets=offsets_of(list_lengths),
        words=rows["word"][is_word],
        bets=rows["bet"][is_word] if has_bets else None,
        has_bets=np.full(len(firsts), has_bets),
        word_lines=rows["line"][is_word],
    )


def _unquoted(field: bytes) -> bytes:
    is_quoted = len(field) > 1 and field.startswith(b'"') and field.endswith(b'"')
    return field[1:-1].replace(b'""', b'"') if is_quoted else field


def _text(field: bytes) -> str:
    return _unquoted(field).decode(errors="replace").lstrip("\ufeff")


def _id_of(field: bytes) -> int:
    try:
        return parse_id(_text(field))
    except BadValue:
        return _HEADER if header_name(_text(field)) == "id" else _NO_ID


class _RowParser:
    """Turns blocks of lines into rows for the `Regrouper`. Threads may share one."""

    def __init__(self, layout: TableLayout, items: ItemIndex, codes: WordCodes, rules: ListRules) -> None:
        self._layout = layout
        self._items = items
        self._is_percent = rules.scale == "percent"
        self._ids = Spellings(_id_of, np.int64)
        self._words = Spellings(lambda field: codes.code_of_bytes(_unquoted(field)))

    def parse(self, block: TextBlock) -> _ParsedRows:
        data = as_bytes(block.data)
        notes, bets = self._scan(data, block.first_line)
        ids = self._ids.look_up(data, notes[fields.ID_START], notes[fields.ID_END])
        words = self._words.look_up(data, notes[fields.WORD_START], notes[fields.WORD_END])
        lines = notes[fields.INDEX].astype(np.int64) + block.first_line
        has_bet = (notes[fields.BET_END] > 0) & (ids != _HEADER)  # Files joined end to end repeat their header.
        faults = self._settle_unusual_rows(block, notes, ids, words, bets, has_bet)
        slots, is_item = self._items.find(ids)
        is_stranger = ~is_item & (ids > _HEADER)
        strangers, places = np.unique(ids[is_stranger], return_index=True)
        rows = np.empty(int(is_item.sum()), ROW)
        for name, column in (("slot", slots), ("word", words), ("bet", bets), ("line", lines)):
            rows[name] = column if len(rows) == len(column) else column[is_item]
        first_lines = dict(zip(strangers.tolist(), lines[is_stranger][places].tolist(), strict=True))
        return _ParsedRows(rows, bool(has_bet.any()), first_lines, faults)

    def _scan(self, data: Bytes, first_line: int) -> tuple[Ints, Floats]:
        """Return the scanner's notes and bets for the rows below the header."""
        layout = self._layout
        most_rows = len(data) // 2 + 2
        notes = np.empty((fields.NOTES, most_rows), np.int32)
        bets = np.empty(most_rows)
        count = fields.scan_rows(data, ord(layout.delimiter), np.array(layout.columns), notes, bets)
        header_index = max(layout.header_line - first_line, -1)  # -1 if it stands in an earlier block
        first = int(np.searchsorted(notes[fields.INDEX, :count], header_index, "right"))
        return notes[:, first:count], bets[first:count]

    def _settle_unusual_rows(
        self, block: TextBlock, notes: Ints, ids: Ints, words: Ints, bets: Floats, has_bet: Bools
    ) -> Faults:
        """Read the bets that the scanner left, and find the rows' faults."""
        faults = Faults()
        width = self._layout.width
        is_unusual = (ids == _NO_ID) | (notes[fields.WIDTH] > width) | (words == UNDECODABLE)
        is_unusual |= has_bet & (np.isnan(bets) | (words == NO_WORD))
        for row in np.flatnonzero(is_unusual).tolist():
            note = notes[:, row].tolist()
            item = None
            try:
                id_field = block.data[note[fields.ID_START] : note[fields.ID_END]]
                item = parse_id(_text(id_field))
                if note[fields.WIDTH] > width:
                    raise BadValue(
                        f"the row has {note[fields.WIDTH]} fields and the header {width}; "
                        "put a word or a number that holds the delimiter in double quotes"
                    )
                if words[row] < 0:
                    raise BadValue(NOT_UTF8 if words[row] == UNDECODABLE else "the row has a bet but no word")
                bet_field = block.data[note[fields.BET_START] : note[fields.BET_END]]
                bets[row] = parse_bet(_text(bet_field), self._is_percent)
            except BadValue as error:
                faults.add(str(error), block.first_line + note[fields.INDEX], item)
                words[row] = NO_WORD
                if faults.count >= _FAULTS_PER_BLOCK:
                    break
        return faults
