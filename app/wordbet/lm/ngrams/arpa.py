"""Back-off models as ARPA text."""

from pathlib import Path

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.progress import track
from wordbet.lm.ngrams.arpa_sections import Section, read_sections
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.compression import create_compressed
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.normalising import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START
from wordbet.text.vocabulary import Vocabulary

# ARPA's way to write a probability of zero; also given to a marker that a file lacks.
_LOG_ZERO = -99.0
_BLOCK = 100_000


def read_arpa(path: Path) -> BackoffModel:
    try:
        return _build(*read_sections(path))
    except UnreadableFile as error:
        raise error.named(f"the model {path.name}") from None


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


def _build(written: list[str], sections: list[Section]) -> BackoffModel:
    spellings = _distinct_spellings(written)
    vocabulary = Vocabulary(spellings)
    ids = {**vocabulary.ids, SENTENCE_END: vocabulary.end_id, SENTENCE_START: vocabulary.start_id}
    symbol_of = np.array([ids[word] for word in spellings])
    size = len(ids)

    keys: list[Ints] = [np.arange(size)]  # parent * size + symbol, sorted, for each length
    logs: list[Floats] = [np.zeros((1, 2)), np.tile([_LOG_ZERO, 0.0], (size, 1))]
    for length, section in enumerate(sections, 1):
        positions = np.concatenate([np.empty((0, length), np.int32), *section.words])
        ngrams = symbol_of[positions]
        section_keys, first = np.unique(_keys(ngrams, keys, size), return_index=True)
        if len(first) < len(ngrams):
            twice = positions[np.setdiff1d(np.arange(len(ngrams)), first)[0]]
            raise UnreadableFile(f"the {length}-gram {quoted(' '.join(written[word] for word in twice))} stands twice")
        section_logs = np.concatenate([np.empty((0, 2)), *section.logs])[first]
        if length == 1:
            logs[1][section_keys] = section_logs
        else:
            keys.append(section_keys)
            logs.append(section_logs)
    parents, symbols = np.divmod(np.concatenate([[-1], *keys]), size)
    values = 10 ** np.concatenate(logs)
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
            raise UnreadableFile(f"the history of a {ngrams.shape[1]}-gram is not among the shorter n-grams")
        parents = first_node + found
        first_node += len(keys)
    return parents * size + ngrams[:, -1]
