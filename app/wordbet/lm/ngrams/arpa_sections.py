"""ARPA text as arrays, a block of lines at a time."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.text.archives import read_chunks
from wordbet.text.compression import NO_SIZE_LIMITS
from wordbet.text.decoding import TextBlock, as_utf8, whole_lines
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.recognising import Kind

_MARKER = re.compile(rb"\n[ \t]*(\\[^\n]*)")
_SIZE = re.compile(rb"ngram\s+\d+\s*=\s*(\d{1,18})", re.IGNORECASE)
_MOST_LOG = 1e-6
_MOST_BACKOFF = 99
# No others: a word may hold a no-break space, or a form feed.
_IS_SPACE = np.isin(np.arange(256), list(b" \t\n"))
_FIELD = re.compile(rb"[^ \t\n]+")
# These may stand in longer n-grams without a 1-gram.
_UNKNOWNS = (b"<unk>", b"<UNK>")


@dataclass
class Section:
    """The n-grams of one length, in parts."""

    words: list[Ints] = field(default_factory=list)  # a row for each, of positions among the file's unigrams
    logs: list[Floats] = field(default_factory=list)  # likewise, of log10 probability and back-off
    lines: list[Ints] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.logs))

    def joined(self, length: int) -> tuple[Ints, Floats, Ints]:
        """Return the words, logs and lines of all parts."""
        return (
            np.concatenate([np.empty((0, length), np.int32), *self.words]),
            np.concatenate([np.empty((0, 2)), *self.logs]),
            np.concatenate([np.empty(0, np.int32), *self.lines]),
        )


def read_sections(path: Path) -> tuple[list[str], list[Section]]:
    """Return the words as written, and the sections."""
    with closing(read_chunks(path, NO_SIZE_LIMITS, "Reading the model")) as chunks:
        return _parse(whole_lines(as_utf8(chunks, None, [Kind.ARPA]), NO_SIZE_LIMITS))


def _parse(blocks: Iterator[TextBlock]) -> tuple[list[str], list[Section]]:
    declared: list[int] | None = None  # None until the \data\ line
    sections: list[Section] = []
    positions: dict[bytes, int] = {}
    for block in blocks:
        block.decode()  # Only to check it: a word of the model may begin with a byte-order mark.
        line = block.first_line - 1
        # Pieces of text and marker lines alternate; each piece begins with the line feed of the line before.
        for index, piece in enumerate(_MARKER.split(b"\n" + block.data)):
            marker = piece.strip().lower() if index % 2 else None
            if marker is None:
                if sections:
                    _add_ngrams(piece, line, sections, positions)
                elif declared is not None:
                    declared += map(int, _SIZE.findall(piece))
                line += piece.count(b"\n")
                continue
            line += 1
            if declared is None:
                declared = [] if marker == b"\\data\\" else None
            elif marker == b"\\end\\":
                deque(blocks, maxlen=0)  # A compressed file's checksum comes last.
                return [word.decode() for word in positions], _complete(sections, declared)
            elif marker == b"\\%d-grams:" % (len(sections) + 1):
                sections.append(Section())
            else:
                raise UnreadableFile(f"the {len(sections) + 1}-grams should start here", line)
    if declared is None:
        raise UnreadableFile("it is neither a file from `wordbet train` nor ARPA, which has a \\data\\ line")
    raise UnreadableFile("it is cut short: the \\end\\ line is missing")


def _complete(sections: list[Section], declared: list[int]) -> list[Section]:
    found = [len(section) for section in sections]
    if found + [0] * (len(declared) - len(found)) != declared or not any(found):
        raise UnreadableFile(f"its header announces {declared[:10]} n-grams, but it holds {found[:10]}")
    return sections


def _add_ngrams(text: bytes, first_line: int, sections: list[Section], positions: dict[bytes, int]) -> None:
    length = len(sections)
    data = np.frombuffer(text, np.uint8)
    is_space = _IS_SPACE[data]
    field_starts = np.flatnonzero(is_space[:-1] & ~is_space[1:]) + 1
    widths = np.diff(
        np.searchsorted(field_starts, np.flatnonzero(data == ord("\n"))), prepend=0, append=len(field_starts)
    )
    lines = first_line + np.flatnonzero(widths)
    widths = widths[widths > 0]
    has_rare_spaces = b"\f" in text or b"\v" in text
    fields = np.array(_FIELD.findall(text) if has_rare_spaces else text.split(), object)
    firsts = offsets_of(widths)[:-1]

    def check(is_right: Any, cause: str) -> None:
        if not is_right.all():
            raise UnreadableFile(cause, int(lines[np.argmin(is_right)]))

    expected = f"a log probability, {length} word{'s' * (length > 1)} and perhaps a back-off were expected"
    check((widths == length + 1) | (widths == length + 2), expected)
    logs = np.zeros((len(lines), 2))
    has_backoff = widths == length + 2
    logs[:, 0] = _numbers(fields[firsts])
    logs[has_backoff, 1] = _numbers(fields[firsts[has_backoff] + length + 1])
    check(~np.isnan(logs).any(axis=1), expected)
    check(
        (logs[:, 0] <= _MOST_LOG) & (logs[:, 1] < _MOST_BACKOFF), "a log probability is above 0, or a back-off is huge"
    )
    written = fields[(firsts[:, None] + np.arange(1, length + 1)).ravel()].tolist()
    for word in written if length == 1 else [unknown for unknown in _UNKNOWNS if unknown in text]:
        positions.setdefault(word, len(positions))
    words = np.fromiter(map(positions.get, written, repeat(-1)), np.int32, len(written)).reshape(-1, length)
    if words.min(initial=0) < 0:
        check((words >= 0).all(axis=1), f"{quoted(written[np.argmin(words)].decode())} is not among the 1-grams")
    sections[-1].words.append(words)
    sections[-1].logs.append(logs)
    sections[-1].lines.append(lines.astype(np.int32))


def _numbers(fields: Any) -> Floats:
    try:
        return np.fromiter(map(float, fields.tolist()), np.float64, len(fields))
    except ValueError:
        return np.array([_unusual_number(text) for text in fields])


def _unusual_number(text: bytes) -> float:
    try:
        return float(text.replace(b",", b"."))  # Tools that run under a French locale write decimal commas.
    except ValueError:
        return np.nan
