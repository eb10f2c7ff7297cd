"""Back-off models as ARPA text. Where toolkits disagree, a file means what it does to KenLM."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from operator import call
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.notices import notify_of
from wordbet.base.progress import track
from wordbet.base.threads import map_in_threads
from wordbet.lm.ngrams.arpa_lines import NgramParser, Ngrams
from wordbet.lm.ngrams.arpa_trie import link_model, symbols_of
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.archives import read_chunks
from wordbet.text.compression import NO_SIZE_LIMITS, create_compressed
from wordbet.text.encodings import TextBlock, as_utf8, whole_lines
from wordbet.text.errors import UnreadableFile, printable, quoted
from wordbet.text.file_kinds import Kind

# ARPA's way to write a probability of zero.
_LOG_ZERO = -99.0
_BLOCK = 100_000
_SUMMED_HISTORIES = 100
_SUM_TOLERANCE = 0.01

_MARKER = re.compile(rb"^[ \t]*(\\[^\n]*)\n", re.MULTILINE)
_SIZE = re.compile(rb"ngram\s+\d+\s*=\s*(\d{1,18})", re.IGNORECASE)


def read_arpa(path: Path) -> BackoffModel:
    try:
        model, warnings = link_model(*_read_sections(path))
    except UnreadableFile as error:
        raise error.named(f"the model {path.name}") from None
    notify_of(f"In {printable(path.name, 200)}, {warning}." for warning in [*warnings, *_sum_warnings(model)])
    return model


def write_arpa(model: BackoffModel, path: Path) -> None:
    trie = model.trie
    words = symbols_of(model.vocabulary)
    levels = [trie.level(length) for length in range(1, trie.order + 1)]
    with create_compressed(path) as file:
        sizes = "".join(f"ngram {n}={level.stop - level.start}\n" for n, level in enumerate(levels, 1))
        file.write(f"\\data\\\n{sizes}".encode())
        for length, level in enumerate(levels, 1):
            file.write(f"\n\\{length}-grams:\n".encode())
            for start in track(f"Writing {length}-grams", range(level.start, level.stop, _BLOCK)):
                nodes = np.arange(start, min(start + _BLOCK, level.stop))
                columns = [_log_column(model.bets[nodes]), _spelled(trie, nodes, length, words)]
                if length < trie.order:
                    columns.append(_log_column(model.backoffs[nodes]))
                file.write("".join("\t".join(row) + "\n" for row in zip(*columns, strict=True)).encode())
        file.write(b"\n\\end\\\n")


def _log_column(values: Floats) -> list[str]:
    return [f"{log:.9g}" for log in np.log10(np.maximum(values, 10**_LOG_ZERO)).tolist()]


def _spelled(trie: NgramTrie, nodes: Ints, length: int, words: list[str]) -> list[str]:
    columns = []
    for _ in range(length):
        columns.append([words[symbol] for symbol in trie.symbols[nodes].tolist()])
        nodes = trie.parents[nodes]
    return [" ".join(ngram) for ngram in zip(*reversed(columns), strict=True)]


def _sum_warnings(model: BackoffModel) -> Iterator[str]:
    """Add up the bets after a few histories of each length."""
    trie = model.trie
    for length in range(trie.order):
        level = trie.level(length)
        nodes = np.unique(np.linspace(level.start, level.stop - 1, _SUMMED_HISTORIES).astype(np.int32))
        nodes = nodes[trie.symbols[nodes] != model.vocabulary.end_id] if length else nodes
        for node in nodes.tolist():
            total = model.distribution_after(node).sum()
            if abs(total - 1) > _SUM_TOLERANCE:
                history = _spelled(trie, np.array([node]), length, symbols_of(model.vocabulary))
                bets = f"the bets after {quoted(history[0])}" if length else "the bets of the 1-grams"
                yield f"{bets} sum to {total:.3g}, not 1. Lists and --words-only renormalise them"
                return


def _read_sections(path: Path) -> tuple[list[str], list[Ngrams]]:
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
