"""Back-off models as ARPA text."""

import re
from array import array
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.progress import report, track
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.compression import create_compressed
from wordbet.text.decoding import read_lines
from wordbet.text.normalising import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START
from wordbet.text.vocabulary import Vocabulary

# ARPA's way to write a probability of zero; also given to a marker that a file lacks.
_LOG_ZERO = -99.0
_BLOCK = 100_000


@dataclass
class _Section:
    words: "array[int]" = field(default_factory=lambda: array("i"))  # positions among the file's unigrams
    logs: "array[float]" = field(default_factory=lambda: array("d"))  # probability, back-off, probability, ...


def read_arpa(path: Path) -> BackoffModel:
    try:
        return _build(*_parse(path))
    except ValueError as error:
        raise WordbetError(f"Cannot read the model {path.name}: {error}.") from None


def write_arpa(model: BackoffModel, path: Path) -> None:
    trie = model.trie
    words = [*model.vocabulary.words, SENTENCE_END, SENTENCE_START]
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


def _parse(path: Path) -> tuple[list[str], list[_Section]]:
    # Only spaces and tabs separate fields: a word may hold a no-break space.
    lines = ((number, line.strip(" \t")) for number, line in enumerate(read_lines(path), 1))
    if not any(line.lower() == "\\data\\" for _, line in lines):
        raise ValueError("it is neither a file from `wordbet train` nor ARPA, which has a \\data\\ line")
    declared: list[int] = []
    sections: list[_Section] = []
    positions: dict[str, int] = {}
    for number, line in lines:
        if not line:
            continue
        if line[0] == "\\":
            if line.lower() == "\\end\\":
                break
            if line.lower() != f"\\{len(sections) + 1}-grams:":
                raise ValueError(f"line {number} should start the {len(sections) + 1}-grams")
            sections.append(_Section())
        elif sections:
            _add_ngram(number, line, sections, positions)
            if number % _BLOCK == 0:
                report("Reading the model", number, max(number, sum(declared)))
        elif size := re.fullmatch(r"ngram\s+\d+\s*=\s*(\d+)", line, re.IGNORECASE):
            declared.append(int(size[1]))
    else:
        raise ValueError("it is cut short: the \\end\\ line is missing")
    report("Reading the model", 1, 1)
    found = [len(section.logs) // 2 for section in sections]
    if found != declared or not positions:
        raise ValueError(f"its header announces {declared} n-grams, but it holds {found}")
    return list(positions), sections


def _add_ngram(number: int, line: str, sections: list[_Section], positions: dict[str, int]) -> None:
    length, section = len(sections), sections[-1]
    fields = line.replace("\t", " ").split(" ")
    if "" in fields:
        fields = list(filter(None, fields))
    try:
        if len(fields) - length not in (1, 2):
            raise ValueError
        section.logs.extend((float(fields[0]), float(fields[-1]) if len(fields) - length == 2 else 0.0))
        if length == 1:
            positions.setdefault(fields[1], len(positions))
        section.words.extend(map(positions.__getitem__, fields[1 : length + 1]))
    except KeyError as word:
        raise ValueError(f"line {number} has the word {word}, which is not among the 1-grams") from None
    except ValueError:
        raise ValueError(f"line {number} is not a log probability, {length} word(s) and a back-off") from None


def _build(written: list[str], sections: list[_Section]) -> BackoffModel:
    spellings = _distinct_spellings(written)
    vocabulary = Vocabulary(spellings)
    ids = {**vocabulary.ids, SENTENCE_END: vocabulary.end_id, SENTENCE_START: vocabulary.start_id}
    symbol_of = np.array([ids[word] for word in spellings])
    size = len(ids)

    keys: list[Ints] = [np.arange(size)]  # parent * size + symbol, sorted, for each length
    logs: list[Floats] = [np.zeros((1, 2)), np.tile([_LOG_ZERO, 0.0], (size, 1))]
    for length, section in enumerate(sections, 1):
        ngrams = symbol_of[np.asarray(section.words)].reshape(-1, length)
        section_keys, first = np.unique(_keys(ngrams, keys, size), return_index=True)
        if len(first) < len(ngrams):
            raise ValueError(f"a {length}-gram stands twice")
        section_logs = np.asarray(section.logs).reshape(-1, 2)[first]
        if not (section_logs[:, 0] <= 1e-6).all() or not (section_logs[:, 1] < -_LOG_ZERO).all():
            raise ValueError(f"a {length}-gram has a probability above 1, or a value that is not a number")
        if length == 1:
            logs[1][section_keys] = section_logs
        else:
            keys.append(section_keys)
            logs.append(section_logs)
    parents, symbols = np.divmod(np.concatenate([[-1], *keys]), size)
    values = 10 ** np.concatenate(logs)
    if len(sections[-1].logs):
        values[len(values) - len(keys[-1]) :, 1] = 1  # The longest n-grams are nobody's history.
    values[1 + vocabulary.start_id, 0] = 0
    return BackoffModel(vocabulary, NgramTrie.link(symbols, parents), values[:, 0].copy(), values[:, 1].copy())


def _distinct_spellings(written: list[str]) -> list[str]:
    """Normalise the words. Where two become one, the second gets a suffix that no text has, so its bets survive."""
    normalised = [DEFAULT_NORMALISATION.word(word) for word in written]
    owners = dict(zip(reversed(normalised), reversed(written), strict=True))
    owners |= {word: word for word, spelling in zip(written, normalised, strict=True) if word == spelling}
    return [
        spelling if owners[spelling] == word else f"{spelling}\u2063{position}"
        for position, (word, spelling) in enumerate(zip(written, normalised, strict=True))
    ]


def _keys(ngrams: Ints, shorter_keys: list[Ints], size: int) -> Ints:
    parents = np.zeros(len(ngrams), np.int64)
    first_node = 1
    for column, keys in zip(ngrams.T[:-1], shorter_keys, strict=False):
        wanted = parents * size + column
        found = np.searchsorted(keys, wanted)
        if (np.append(keys, -1)[found] != wanted).any():
            raise ValueError(f"the history of a {ngrams.shape[1]}-gram is not among the shorter n-grams")
        parents = first_node + found
        first_node += len(keys)
    return parents * size + ngrams[:, -1]
