"""An ARPA file's words and n-grams as a vocabulary and a trie, with what KenLM and Kaldi forgive."""

import math

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.base.pairs import number_pairs
from wordbet.base.threads import do_in_slices
from wordbet.lm.ngrams.arpa_lines import Ngrams
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import ROOT, NgramTrie, children_of, find_child
from wordbet.text.errors import quoted
from wordbet.text.normalisation import DEFAULT_NORMALISATION, SENTENCE_END, SENTENCE_START, UNKNOWN
from wordbet.text.vocabulary import VARIANT_MARK, Vocabulary

# What KenLM gives <unk> in a file that lacks it.
_LOG_OF_MISSING_UNKNOWN = -100.0

_MARKERS = (UNKNOWN, SENTENCE_START, SENTENCE_END)


def symbols_of(vocabulary: Vocabulary) -> list[str]:
    """Return the spelling of each symbol of the trie, by its number."""
    return [*vocabulary.words, SENTENCE_END, SENTENCE_START]


class _MissingHistoryError(Exception):
    def __init__(self, level: Ngrams) -> None:
        self.level = level


def link_model(written: list[str], sections: list[Ngrams]) -> tuple[BackoffModel, list[str]]:
    """Return the model, and what was odd in its file. The sections' words are overwritten with their symbols."""
    log_bets = np.full(len(written), -np.inf)
    log_bets[sections[0].words[:, 0]] = sections[0].logs[:, 0]
    vocabulary, symbol_of = _number_words(written, log_bets)
    levels = [_within_sentences(section, symbol_of, vocabulary) for section in sections]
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


def _within_sentences(level: Ngrams, symbol_of: Ints, vocabulary: Vocabulary) -> Ngrams:
    """Turn words into symbols. Drop n-grams such as "</s> <s>", which no sentence reaches."""
    crosses = np.empty(len(level), bool)
    boundaries = (vocabulary.start_id, vocabulary.end_id)
    do_in_slices(lambda rows: _write_symbols(level.words[rows], symbol_of, *boundaries, crosses[rows]), len(level))
    return level.select(~crosses) if crosses.any() else level


@kernel
def _write_symbols(words: Ints, symbol_of: Ints, start_id: int, end_id: int, crosses: Bools) -> None:
    last = words.shape[1] - 1
    for row in range(len(words)):
        is_crossing = False
        for column in range(last + 1):
            symbol = symbol_of[np.uint32(words[row, column])]
            words[row, column] = symbol
            is_crossing |= ((symbol == start_id) & (column > 0)) | ((symbol == end_id) & (column < last))
        crosses[row] = is_crossing


def _with_all_histories(levels: list[Ngrams]) -> list[Ngrams]:
    """Add the missing histories, with a bet that is not a number yet."""
    completed = list(levels)
    for length in range(len(levels) - 1, 1, -1):
        shorter = completed[length - 1]
        rows = np.concatenate([shorter.words, completed[length].words[:, :-1]])
        _, firsts = np.unique(rows, axis=0, return_index=True)
        added = rows[firsts[firsts >= len(shorter.words)]]
        completed[length - 1] = Ngrams(
            words=np.concatenate([shorter.words, added]),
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

    def link(self, levels: list[Ngrams]) -> BackoffModel:
        # The trie so far, which begins with the empty n-gram and every symbol's 1-gram.
        symbols = np.append(self._size - 1, np.arange(self._size)).astype(np.int32)
        parents = np.append(-1, np.full(self._size, ROOT)).astype(np.int32)
        logs = [np.zeros((1, 2)), self._unigram_logs(levels[0])]
        for level in filter(len, levels[1:]):
            histories = _histories_of(level, symbols, parents)
            firsts = self._first_of_each(histories, level)
            symbols = np.concatenate([symbols, level.words[firsts, -1]])
            parents = np.concatenate([parents, histories[firsts]])
            logs.append(level.logs[firsts])
        bets, backoffs = _powers_of_ten(logs)
        if all(map(len, levels[1:])):
            backoffs[len(backoffs) - len(logs[-1]) :] = 1  # The longest n-grams are nobody's history.
        bets[1 + self._vocabulary.start_id] = 0
        return BackoffModel(self._vocabulary, NgramTrie.link(symbols, parents), bets, backoffs)

    def spell(self, level: Ngrams) -> str:
        """Quote the first n-gram."""
        return quoted(" ".join(self._words[symbol] for symbol in level.words[0]))

    def _unigram_logs(self, level: Ngrams) -> Floats:
        unknown_id = self._vocabulary.unknown_id
        logs = np.tile([-np.inf, 0.0], (self._size, 1))
        logs[unknown_id, 0] = _LOG_OF_MISSING_UNKNOWN
        is_unknown = level.words[:, 0] == unknown_id
        others = level.select(~is_unknown)
        firsts = self._first_of_each(np.full(len(others), ROOT, np.int32), others)
        logs[others.words[firsts, 0]] = others.logs[firsts]
        # Of <unk> and <UNK>, KenLM keeps the last.
        if is_unknown.any():
            logs[unknown_id] = level.logs[is_unknown][-1]
        return logs

    def _first_of_each(self, histories: Ints, level: Ngrams) -> Ints | slice:
        """Return the rows of the distinct n-grams, in the trie's order."""
        if _is_rising(histories, level.words):
            return slice(None)
        firsts, _ = number_pairs(histories, level.words[:, -1])
        if len(firsts) < len(level):
            repeats = level.select(np.setdiff1d(np.arange(len(level)), firsts))
            self.warnings.append(f"line {repeats.lines[0]}, {self.spell(repeats)} stands twice. The first counts")
        return firsts


def _histories_of(level: Ngrams, symbols: Ints, parents: Ints) -> Ints:
    """Return the node of each n-gram without its last word, in the trie of the shorter ones."""
    children = children_of(parents)
    histories = np.empty(len(level), np.int32)
    do_in_slices(lambda rows: _find_histories(symbols, children, level.words[rows], histories[rows]), len(level))
    if histories.min() < 0:
        raise _MissingHistoryError(level.select(histories < 0))
    return histories


@kernel
def _find_histories(symbols: Ints, children: Ints, ngrams: Ints, histories: Ints) -> None:
    for row in range(len(ngrams)):
        is_as_before = row > 0
        for column in range(ngrams.shape[1] - 1):
            is_as_before &= ngrams[row, column] == ngrams[row - 1, column]
        if is_as_before:
            histories[row] = histories[row - 1]
            continue
        node = ROOT
        for column in range(ngrams.shape[1] - 1):
            if node >= 0:
                node = find_child(symbols, children, node, ngrams[row, column])
        histories[row] = node


@kernel
def _is_rising(histories: Ints, ngrams: Ints) -> bool:
    for row in range(1, len(histories)):
        if (histories[row], ngrams[row, -1]) <= (histories[row - 1], ngrams[row - 1, -1]):
            return False
    return True


def _powers_of_ten(logs: list[Floats]) -> tuple[Floats, Floats]:
    """Return the bets and the back-offs of all levels, end to end."""
    bets, backoffs = np.empty((2, sum(map(len, logs))))

    def convert(level: Floats, first: int) -> None:
        do_in_slices(lambda rows: _write_powers(level[rows], bets[first:][rows], backoffs[first:][rows]), len(level))

    for level, first in zip(logs, offsets_of(np.array(list(map(len, logs)))), strict=False):
        convert(level, first)
    return bets, backoffs


@kernel
def _write_powers(logs: Floats, bets: Floats, backoffs: Floats) -> None:
    for row in range(len(logs)):
        bets[row] = math.pow(10.0, logs[row, 0])
        backoffs[row] = math.pow(10.0, logs[row, 1]) if logs[row, 1] else 1.0


def _number_words(written: list[str], log_bets: Floats) -> tuple[Vocabulary, Ints]:
    """Return the vocabulary, and each written word's symbol.

    Where normalising makes two words one, the likelier gets that spelling, and the other stays as a variant.
    """
    spellings = [DEFAULT_NORMALISATION.word(word) for word in written]
    unknowns = {UNKNOWN, "<UNK>"} if UNKNOWN in spellings else {"[unk]", "[UNK]"}
    owners = {word: word for word in written if word in _MARKERS}
    for position in np.argsort(-log_bets, kind="stable").tolist():
        owners.setdefault(spellings[position], written[position])
    entries = []
    variants = {}
    for position, (word, spelling) in enumerate(zip(written, spellings, strict=True)):
        if word in unknowns:
            entries.append(UNKNOWN)
        elif owners[spelling] == word:
            entries.append(spelling)
        else:
            variants[word] = f"{spelling}{VARIANT_MARK}{position}"
            entries.append(variants[word])
    vocabulary = Vocabulary(entries)
    vocabulary.variants = variants
    ids = {**vocabulary.ids, SENTENCE_END: vocabulary.end_id, SENTENCE_START: vocabulary.start_id}
    return vocabulary, np.array([ids[entry] for entry in entries], np.int32)
