"""Back-off models as ARPA text. Where toolkits disagree, a file means what it does to KenLM."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.notices import notify_of
from wordbet.base.progress import track
from wordbet.lm.ngrams.arpa_linking import link_model, symbols_of
from wordbet.lm.ngrams.arpa_sections import read_sections
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.compression import create_compressed
from wordbet.text.errors import UnreadableFile, printable, quoted

# ARPA's way to write a probability of zero.
_LOG_ZERO = -99.0
_BLOCK = 100_000
_SUMMED_HISTORIES = 100
_SUM_TOLERANCE = 0.01


def read_arpa(path: Path) -> BackoffModel:
    try:
        model, warnings = link_model(*read_sections(path))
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
