"""An ARPA file's header and sections."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from operator import call
from pathlib import Path

import numpy as np

from wordbet.base.threads import map_in_threads
from wordbet.lm.ngrams.arpa_lines import NgramParser, Ngrams
from wordbet.text.archives import read_chunks
from wordbet.text.compression import NO_SIZE_LIMITS
from wordbet.text.decoding import TextBlock, as_utf8, whole_lines
from wordbet.text.errors import UnreadableFile
from wordbet.text.recognising import Kind

_MARKER = re.compile(rb"^[ \t]*(\\[^\n]*)\n", re.MULTILINE)
_SIZE = re.compile(rb"ngram\s+\d+\s*=\s*(\d{1,18})", re.IGNORECASE)


def read_sections(path: Path) -> tuple[list[str], list[Ngrams]]:
    """Return the words as written, and the n-grams of each length, whose words are positions among those."""
    layout = _Layout()
    with closing(read_chunks(path, NO_SIZE_LIMITS, "Reading the model")) as chunks:
        blocks = whole_lines(as_utf8(chunks, None, [Kind.ARPA]), NO_SIZE_LIMITS)
        parts = list(map_in_threads(call, layout.tasks(blocks)))
    sections = [_joined(parts, length) for length in range(1, layout.order + 1)]
    declared = layout.declared or []
    found = [len(section) for section in sections]
    if found + [0] * (len(declared) - len(found)) != declared or not any(found):
        raise UnreadableFile(f"its header announces {declared[:10]} n-grams, but it holds {found[:10]}")
    return [word.decode() for word in layout.parser.positions], sections


class _Layout:
    """Follows the marker lines, which say what the text between them is."""

    def __init__(self) -> None:
        self.declared: list[int] | None = None  # None until the \data\ line
        self.order = 0  # of the last section begun
        self.parser = NgramParser()

    def tasks(self, blocks: Iterator[TextBlock]) -> Iterator[Callable[[], Ngrams]]:
        """Yield the parsing of each block of n-grams, which may run in any thread."""
        for block in blocks:
            # Later lines can only be parsed if they are numbers, and words that were checked here.
            if self.order < 2:
                block.decode()
            for piece, marker in _pieces(block):
                yield from self._tasks_of(piece)
                if marker is not None and self._is_end(marker):
                    deque(blocks, maxlen=0)  # A compressed file's checksum comes last.
                    return
        if self.declared is None:
            raise UnreadableFile("it is neither a file from `wordbet train` nor ARPA, which has a \\data\\ line")
        raise UnreadableFile("it is cut short: the \\end\\ line is missing")

    def _tasks_of(self, piece: TextBlock) -> Iterator[Callable[[], Ngrams]]:
        if self.order > 1:
            yield partial(self.parser.parse, piece, self.order)
        elif self.order == 1:
            unigrams = self.parser.parse(piece, 1)  # Now, since they number the words.
            yield lambda: unigrams
        elif self.declared is not None:
            self.declared += map(int, _SIZE.findall(piece.data))

    def _is_end(self, marker: TextBlock) -> bool:
        """Take note of a marker line."""
        name = marker.data.strip().lower()
        if self.declared is None:
            self.declared = [] if name == b"\\data\\" else None
        elif name == b"\\end\\":
            return True
        elif name == b"\\%d-grams:" % (self.order + 1):
            self.order += 1
        else:
            raise UnreadableFile(f"the {self.order + 1}-grams should start here", marker.first_line)
        return False


def _pieces(block: TextBlock) -> Iterator[tuple[TextBlock, TextBlock | None]]:
    """Yield each run of lines, with the marker line that ends it."""
    data = block.data
    line = block.first_line
    start = 0
    for marker in _MARKER.finditer(data) if b"\\" in data else ():
        marker_line = line + data.count(b"\n", start, marker.start())
        yield TextBlock(data[start : marker.start()], line), TextBlock(marker[1], marker_line)
        line = marker_line + 1
        start = marker.end()
    yield TextBlock(data[start:], line), None


def _joined(parts: list[Ngrams], length: int) -> Ngrams:
    own = [part for part in parts if part.words.shape[1] == length]
    return Ngrams(
        np.concatenate([part.words for part in own]),
        np.concatenate([part.logs for part in own]),
        np.concatenate([part.lines for part in own]),
    )
