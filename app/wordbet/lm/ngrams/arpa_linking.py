"""An ARPA file's n-grams as a trie, with what KenLM and Kaldi forgive."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.lm.ngrams.arpa_sections import Section
from wordbet.lm.ngrams.arpa_words import number_words
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.errors import quoted
from wordbet.text.normalising import SENTENCE_END, SENTENCE_START
from wordbet.text.vocabulary import Vocabulary

# What KenLM gives <unk> in a file that lacks it.
_LOG_OF_MISSING_UNKNOWN = -100.0


def symbols_of(vocabulary: Vocabulary) -> list[str]:
    """Return the spelling of each symbol of the trie, by its number."""
    return [*vocabulary.words, SENTENCE_END, SENTENCE_START]


@dataclass(frozen=True)
class _Level:
    """The n-grams of one length."""

    symbols: Ints  # a row for each
    logs: Floats  # likewise, of log10 probability and back-off
    lines: Ints

    def select(self, rows: Ints | Bools) -> "_Level":
        return _Level(self.symbols[rows], self.logs[rows], self.lines[rows])


class _MissingHistoryError(Exception):
    def __init__(self, level: _Level) -> None:
        self.level = level


def link_model(written: list[str], sections: list[Section]) -> tuple[BackoffModel, list[str]]:
    """Return the model, and what was odd in its file."""
    positions, logs, _ = sections[0].joined(1)
    log_bets = np.full(len(written), -np.inf)
    log_bets[positions[:, 0]] = logs[:, 0]
    vocabulary, symbol_of = number_words(written, log_bets)
    levels = []
    for length, section in enumerate(sections, 1):
        positions, logs, lines = section.joined(length)
        levels.append(_within_sentences(_Level(symbol_of[positions], logs, lines), vocabulary))
    linker = _Linker(vocabulary)
    try:
        return linker.link(levels), linker.warnings
    except _MissingHistoryError as error:
        warning = (
            f"line {error.level.lines[0]}, the history of {linker.spell(error.level)} is not among the shorter "
            "n-grams. Such histories were added, with the bets that backing off gives them"
        )
    linker = _Linker(vocabulary)
    model = linker.link(_with_all_histories(levels))
    _back_off_added(model)
    return model, [*linker.warnings, warning]


def _within_sentences(level: _Level, vocabulary: Vocabulary) -> _Level:
    """Drop n-grams such as "</s> <s>": each sentence starts afresh, so nothing reaches them."""
    starts_late = (level.symbols[:, 1:] == vocabulary.start_id).any(axis=1)
    ends_early = (level.symbols[:, :-1] == vocabulary.end_id).any(axis=1)
    crosses = starts_late | ends_early
    return level.select(~crosses) if crosses.any() else level


def _with_all_histories(levels: list[_Level]) -> list[_Level]:
    """Add the missing histories, with a bet that is not a number yet."""
    completed = list(levels)
    for length in range(len(levels) - 1, 1, -1):
        shorter = completed[length - 1]
        rows = np.concatenate([shorter.symbols, completed[length].symbols[:, :-1]])
        _, firsts = np.unique(rows, axis=0, return_index=True)
        added = rows[firsts[firsts >= len(shorter.symbols)]]
        completed[length - 1] = _Level(
            symbols=np.concatenate([shorter.symbols, added]),
            logs=np.concatenate([shorter.logs, np.tile([np.nan, 0.0], (len(added), 1))]),
            lines=np.append(shorter.lines, np.zeros(len(added), np.int32)),
        )
    return completed


def _back_off_added(model: BackoffModel) -> None:
    trie = model.trie
    for level in map(trie.level, range(2, trie.order)):
        nodes = level.start + np.flatnonzero(np.isnan(model.bets[level]))
        parents = trie.parents[nodes]
        model.bets[nodes] = model.backoffs[parents] * model.bets_after(trie.suffixes[parents], trie.symbols[nodes])


class _Linker:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.warnings: list[str] = []
        self._vocabulary = vocabulary
        self._words = symbols_of(vocabulary)
        self._size = len(self._words)
        # For each length: parent * size + symbol, sorted.
        self._keys: list[Ints] = []

    def link(self, levels: list[_Level]) -> BackoffModel:
        logs = [np.zeros((1, 2)), self._unigram_logs(levels[0])]
        self._keys = [np.arange(self._size)]
        for level in levels[1:]:
            if len(level.lines):
                keys, firsts = self._first_of_each(self._keys_of(level), level)
                self._keys.append(keys)
                logs.append(level.logs[firsts])
        parents, symbols = np.divmod(np.concatenate([[-1], *self._keys]), self._size)
        bets, backoffs = (10 ** np.concatenate(logs)).T.copy()
        if len(self._keys) == len(levels):
            backoffs[len(backoffs) - len(self._keys[-1]) :] = 1  # The longest n-grams are nobody's history.
        bets[1 + self._vocabulary.start_id] = 0
        return BackoffModel(self._vocabulary, NgramTrie.link(symbols, parents), bets, backoffs)

    def spell(self, level: _Level) -> str:
        """Quote the first n-gram."""
        return quoted(" ".join(self._words[symbol] for symbol in level.symbols[0]))

    def _unigram_logs(self, level: _Level) -> Floats:
        unknown_id = self._vocabulary.unknown_id
        logs = np.tile([-np.inf, 0.0], (self._size, 1))
        logs[unknown_id, 0] = _LOG_OF_MISSING_UNKNOWN
        is_unknown = level.symbols[:, 0] == unknown_id
        others = level.select(~is_unknown)
        symbols, firsts = self._first_of_each(others.symbols[:, 0], others)
        logs[symbols] = others.logs[firsts]
        # Of <unk> and <UNK>, KenLM keeps the last.
        if is_unknown.any():
            logs[unknown_id] = level.logs[is_unknown][-1]
        return logs

    def _first_of_each(self, keys: Ints, level: _Level) -> tuple[Ints, Ints]:
        distinct, firsts = np.unique(keys, return_index=True)
        if len(firsts) < len(keys):
            repeats = level.select(np.setdiff1d(np.arange(len(keys)), firsts))
            self.warnings.append(f"line {repeats.lines[0]}, {self.spell(repeats)} stands twice. The first counts")
        return distinct, firsts

    def _keys_of(self, level: _Level) -> Ints:
        parents = np.zeros(len(level.lines), np.int64)
        first_node = 1
        for length, column in enumerate(level.symbols.T[:-1]):
            keys = self._keys[length] if length < len(self._keys) else np.empty(0, np.int64)
            wanted = parents * self._size + column
            found = np.searchsorted(keys, wanted)
            is_missing = np.append(keys, -1)[found] != wanted
            if is_missing.any():
                raise _MissingHistoryError(level.select(is_missing))
            parents = first_node + found
            first_node += len(keys)
        return parents * self._size + level.symbols[:, -1]
