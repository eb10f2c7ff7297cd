"""Training Alain and Boëffard's n/m-multigram: the variable n-gram, over words and frequent fragments."""

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Bools, Ints
from wordbet.lm.baseline import Kind, TrainingOptions
from wordbet.lm.baselines.katz import above_cutoffs, backed_off, discounted_bets, good_turing, pruned
from wordbet.lm.baselines.multigram_model import Multigram
from wordbet.lm.baselines.variable import maximised, normalised
from wordbet.lm.ngrams.counting import count_ngrams
from wordbet.lm.ngrams.trie import ROOT, NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class MultigramOptions(TrainingOptions):
    order: int = Field(2, ge=2, le=3, description="A history has one fragment fewer than this.")
    fragment_length: int = Field(2, ge=2, le=3, description="Most words in a fragment.")
    fragments: int = Field(125_000, ge=0, description="How many fragments of several words to keep.")


class FrequentNgrams:
    """The n-grams seen twice or more, from which multigrams of any number of fragments are made."""

    def __init__(self, text: Corpus, vocabulary: Vocabulary, options: MultigramOptions) -> None:
        longest = options.order * options.fragment_length
        ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, longest, start=vocabulary.start_id)
        kept = above_cutoffs(ngrams, [1])
        discounted = ngrams.counts.astype(np.float64)
        for level in map(ngrams.trie.level, range(2, ngrams.trie.order + 1)):
            discounted[level] = good_turing(ngrams.counts[level])
        self._vocabulary = vocabulary
        self._history_fragments = options.order - 1
        self._trie = pruned(ngrams.trie, kept)
        self._fragment_length = options.fragment_length
        self._counts = ngrams.counts[kept]
        self._discounted = discounted[kept]
        self._events = len(text.tokens) + len(text)
        self._bets, self._backoffs = backed_off(self._trie, discounted_bets(ngrams, vocabulary)[kept])

    def multigram(self, fragment_count: int) -> Multigram:
        trie = self._trie
        fragments = self._most_frequent(fragment_count)
        symbol_of = np.full(len(trie), -1)
        symbol_of[fragments] = trie.symbol_count + np.arange(len(fragments))
        is_history = self._histories(symbol_of >= 0)

        # The new trie has the n-grams of a history and a word, and a leaf for each history and fragment.
        words = np.flatnonzero(np.append(True, is_history[trie.parents[1:]]))
        parents = [trie.parents[words], np.full(len(fragments), ROOT)]
        symbols = [trie.symbols[words], symbol_of[fragments]]
        bets = [self._bets[words], self._counts[fragments] / self._events]
        for length in range(2, self._fragment_length + 1):
            for whole, histories, tails in self._splits(length):
                seen = is_history[histories] & (symbol_of[tails] >= 0)
                parents.append(histories[seen])
                symbols.append(symbol_of[tails[seen]])
                bets.append(self._discounted[whole[seen]] / self._counts[histories[seen]])
        all_parents = np.concatenate(parents)
        all_symbols = np.concatenate(symbols)
        order = np.lexsort((all_symbols, all_parents))
        renumbered = np.full(len(trie) + 1, -1)
        renumbered[words] = np.flatnonzero(order < len(words))
        joint = NgramTrie.link(all_symbols[order], renumbered[all_parents[order]])
        backoffs = np.append(self._backoffs[words], np.ones(len(order) - len(words)))[order]
        weights = normalised(joint, *maximised(joint, np.concatenate(bets)[order], backoffs))
        return Multigram(self._vocabulary, self._spelled(fragments), joint, *weights)

    def _most_frequent(self, count: int) -> Ints:
        trie = self._trie
        is_words = trie.symbols < len(self._vocabulary)
        for level in map(trie.level, range(2, trie.order + 1)):
            is_words[level] &= is_words[trie.parents[level]]
        candidates = np.arange(trie.levels[2], trie.levels[min(self._fragment_length, trie.order) + 1])
        candidates = candidates[is_words[candidates]]
        # In a tie the shorter comes first, so every part of a kept fragment is kept too.
        return np.sort(candidates[np.argsort(-self._counts[candidates], kind="stable")[:count]])

    def _splits(self, length: int) -> list[tuple[Ints, Ints, Ints]]:
        """Cut every longer n-gram before its last `length` words. Return the whole, the head and the tail, by level."""
        trie = self._trie
        splits = []
        for whole_length in range(length + 1, trie.order + 1):
            level = trie.level(whole_length)
            whole = heads = tails = np.arange(level.start, level.stop)
            for _ in range(length):
                heads = trie.parents[heads]
            for _ in range(whole_length - length):
                tails = trie.suffixes[tails]
            splits.append((whole, heads, tails))
        return splits

    def _histories(self, is_fragment: Bools) -> Bools:
        """Mark the n-grams that can be cut into few enough words and fragments."""
        is_unit = is_fragment | (self._trie.parents <= ROOT)
        is_history = is_unit
        for _ in range(self._history_fragments - 1):
            longer = is_history.copy()
            for length in range(1, self._fragment_length + 1):
                for whole, heads, tails in self._splits(length):
                    longer[whole] |= is_history[heads] & is_unit[tails]
            is_history = longer
        return is_history

    def _spelled(self, nodes: Ints) -> Ints:
        rows = np.full((len(nodes), self._fragment_length), -1, np.int32)
        for column in reversed(range(self._fragment_length)):
            reaches = nodes >= self._trie.levels[min(column + 1, self._trie.order + 1)]
            rows[reaches, column] = self._trie.symbols[nodes[reaches]]
            nodes = np.where(reaches, self._trie.parents[nodes], nodes)
        return rows


def train_multigram(text: Corpus, vocabulary: Vocabulary, options: MultigramOptions) -> Multigram:
    return FrequentNgrams(text, vocabulary, options).multigram(options.fragments)


KIND = Kind(MultigramOptions, train_multigram)
