"""A block of an ARPA file's n-grams, as arrays."""

import re
import threading
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.scanning.bits import Bytes, as_bytes, find_any, scanner, step
from wordbet.base.scanning.decimals import read_decimal
from wordbet.base.scanning.spellings import Spellings
from wordbet.text.encodings import TextBlock
from wordbet.text.errors import UnreadableFile, quoted

_MOST_LOG = 1e-6
_MOST_BACKOFF = 99
# No other spaces: a word may hold a no-break space, or a form feed.
_SPACE, _TAB, _NEWLINE = b" \t\n"
_FIELD = re.compile(rb"[^ \t\n]+")
# Tools that run under a French locale write decimal commas.
_COMMA = ord(",")
# These may stand in longer n-grams without a 1-gram.
_UNKNOWNS = (b"<unk>", b"<UNK>")


@dataclass(frozen=True)
class Ngrams:
    """N-grams of one length."""

    words: Ints  # a row for each
    logs: Floats  # likewise, of log10 probability and back-off
    lines: Ints

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, rows: Ints | Bools) -> "Ngrams":
        return Ngrams(self.words[rows], self.logs[rows], self.lines[rows])


class NgramParser:
    """Numbers words by their place among the file's 1-grams. Once those are parsed, threads may share it."""

    def __init__(self) -> None:
        self.positions: dict[bytes, int] = {}
        self._lock = threading.Lock()
        self._new_words = Spellings(self._add)
        self._known_words = Spellings(self._find)

    def parse(self, block: TextBlock, length: int) -> Ngrams:
        """Parse whole lines of n-grams of one length."""
        try:
            return self._parse(block, length)
        except UnreadableFile:
            block.decode()  # A wrong encoding is the likelier cause.
            raise

    def _parse(self, block: TextBlock, length: int) -> Ngrams:
        data = as_bytes(block.data)
        # A field takes two bytes with its space. The one line that may be shorter ends the scan.
        capacity = min(int(np.count_nonzero(data == _NEWLINE)), len(data) // (2 * length + 2) + 1)
        starts, ends = np.empty((2, capacity, length), np.int32)
        line_starts, lines = np.empty((2, capacity), np.int32)
        logs = np.empty((capacity, 2))
        count = _scan_ngrams(data, block.first_line, starts, ends, logs, line_starts, lines)
        logs = logs[:count]
        _mend_logs(block.data, length, logs, line_starts, lines)

        spellings = self._new_words if length == 1 else self._known_words
        words = spellings.look_up(data, starts[:count].ravel(), ends[:count].ravel())
        if words.min(initial=0) < 0:
            stray = np.argmin(words)
            word = block.data[starts.flat[stray] : ends.flat[stray]].decode(errors="replace")
            raise UnreadableFile(f"{quoted(word)} is not among the 1-grams", int(lines[stray // length]))
        return Ngrams(words.reshape(count, length), logs, lines[:count])

    def _add(self, word: bytes) -> int:
        with self._lock:
            return self.positions.setdefault(word, len(self.positions))

    def _find(self, word: bytes) -> int:
        return self._add(word) if word in _UNKNOWNS else self.positions.get(word, -1)


def _mend_logs(data: bytes, length: int, logs: Floats, line_starts: Ints, lines: Ints) -> None:
    """Read the numbers that the scanner left as NaN, and refuse a line that makes no sense."""
    is_plain = (logs[:, 0] <= _MOST_LOG) & (logs[:, 1] < _MOST_BACKOFF)
    for row in np.flatnonzero(~is_plain).tolist():
        start = line_starts[row]
        fields = _FIELD.findall(data, start, data.index(b"\n", start))
        log = _number(fields[0])
        backoff = _number(fields[length + 1]) if len(fields) > length + 1 else 0.0
        if len(fields) not in (length + 1, length + 2) or np.isnan(log) or np.isnan(backoff):
            words = f"{length} word{'s' * (length > 1)}"
            raise UnreadableFile(f"a log probability, {words} and perhaps a back-off were expected", int(lines[row]))
        if log > _MOST_LOG or backoff >= _MOST_BACKOFF:
            raise UnreadableFile("a log probability is above 0, or a back-off is huge", int(lines[row]))
        logs[row] = log, backoff


def _number(text: bytes) -> float:
    try:
        return float(text.replace(b",", b"."))
    except ValueError:
        return np.nan


@step
def _skip_spaces(data: Bytes, position: int) -> int:
    while (data[np.uint64(position)] == _SPACE) | (data[np.uint64(position)] == _TAB):
        position += 1
    return position


@step
def _number_field(data: Bytes, position: int) -> tuple[float, int]:
    """Return the field's number or NaN, and where it ends."""
    value, end = read_decimal(data, position, _COMMA)
    after = data[np.uint64(end)]
    if (after == _SPACE) | (after == _TAB) | (after == _NEWLINE):
        return value, end
    return np.nan, find_any(data, position, _SPACE, _TAB, _NEWLINE)


@scanner
def _scan_ngrams(data: Bytes, line: int, starts: Ints, ends: Ints, logs: Floats, line_starts: Ints, lines: Ints) -> int:
    """Note the lines that are not blank, and return their count. An odd line gets a NaN; one too short is the last."""
    position = row = 0
    while position < len(data):
        position = _skip_spaces(data, position)
        if data[position] != _NEWLINE:
            line_starts[row] = position
            lines[row] = line
            log, position = _number_field(data, position)
            for column in range(starts.shape[1]):
                start = _skip_spaces(data, position)
                position = find_any(data, start, _SPACE, _TAB, _NEWLINE)
                starts[row, column] = start
                ends[row, column] = position
                if position == start:
                    logs[row, 0] = np.nan
                    return row + 1
            backoff = 0.0
            position = _skip_spaces(data, position)
            if data[position] != _NEWLINE:
                backoff, position = _number_field(data, position)
                position = _skip_spaces(data, position)
            if data[position] != _NEWLINE:
                log = np.nan
                position = find_any(data, position, _NEWLINE, _NEWLINE, _NEWLINE)
            logs[row, 0] = log
            logs[row, 1] = backoff
            row += 1
        position += 1
        line += 1
    return row
