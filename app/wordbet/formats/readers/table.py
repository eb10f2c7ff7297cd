"""Submissions as a table: `id`, `word` and `bet`, one hypothesis a row, in any order."""

from collections.abc import Iterator

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.scanning.bits import Bytes, as_bytes
from wordbet.base.scanning.spellings import Spellings
from wordbet.base.threads import map_in_threads
from wordbet.formats.checks import ListRules
from wordbet.formats.columns import plain_name
from wordbet.formats.faults import Faults
from wordbet.formats.parsed import ParseTask, thread_count
from wordbet.formats.readers.gathering import WordRows
from wordbet.formats.readers.reading import Reading
from wordbet.formats.readers.table_layout import TableLayout
from wordbet.formats.scanning import fields
from wordbet.formats.values import NOT_UTF8, BadValue, parse_bet, parse_id
from wordbet.formats.words import NO_WORD, UNDECODABLE, WordCodes
from wordbet.text.decoding import TextBlock, whole_lines

# Below any id: what stands for a field that is no id, and for the header's own "id".
_NO_ID = np.iinfo(np.int64).min
_HEADER = _NO_ID + 1
_FAULTS_PER_BLOCK = 100_000


def table_tasks(pieces: Iterator[TextBlock], layout: TableLayout, reading: Reading) -> Iterator[ParseTask]:
    parser = _RowParser(layout, reading.codes, reading.rules)
    return reading.gather(map_in_threads(parser.parse, whole_lines(pieces, reading.rules.limits), thread_count()))


def _unquoted(field: bytes) -> bytes:
    is_quoted = len(field) > 1 and field.startswith(b'"') and field.endswith(b'"')
    return field[1:-1].replace(b'""', b'"') if is_quoted else field


def _text(field: bytes) -> str:
    return _unquoted(field).decode(errors="replace").lstrip("\ufeff")


class _RowParser:
    """Turns blocks of lines into rows. Threads may share one."""

    def __init__(self, layout: TableLayout, codes: WordCodes, rules: ListRules) -> None:
        self._layout = layout
        self._is_percent = rules.scale == "percent"
        self._ids = Spellings(self._id_of, np.int64)
        self._words = Spellings(lambda field: codes.code_of_bytes(_unquoted(field)))

    def parse(self, block: TextBlock) -> WordRows:
        data = as_bytes(block.data)
        notes, bets = self._scan(data, block.first_line)
        ids = self._ids.look_up(data, notes[fields.ID_START], notes[fields.ID_END])
        words = self._words.look_up(data, notes[fields.WORD_START], notes[fields.WORD_END])
        lines = notes[fields.INDEX].astype(np.int64) + block.first_line
        has_bet = (notes[fields.BET_END] > 0) & (ids != _HEADER)  # Files joined end to end repeat their header.
        faults = self._settle_unusual_rows(block, notes, ids, words, bets, has_bet)
        has_id = ids > _HEADER
        kept = slice(None) if has_id.all() else has_id
        has_ranks = self._layout.has_ranks
        return WordRows(
            ids=ids[kept],
            lines=lines[kept],
            words=words[kept],
            values=bets[kept],
            has_bets=bool(has_bet.any()) and not has_ranks,
            has_ranks=has_ranks,
            faults=faults,
        )

    def _id_of(self, field: bytes) -> int:
        try:
            return parse_id(_text(field))
        except BadValue:
            id_name = self._layout.names[self._layout.columns[0]]
            return _HEADER if plain_name(_text(field)) == plain_name(id_name) else _NO_ID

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
        width = len(self._layout.names)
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
