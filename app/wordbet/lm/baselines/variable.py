"""Alain and Boëffard's variable n-gram: each word takes its best bet over all lengths of history."""

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats
from wordbet.lm.baseline import Kind
from wordbet.lm.baselines.katz import KatzOptions, train_katz
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class VariableOptions(KatzOptions):
    order: int = Field(3, ge=2, le=7, description="Longest n-gram.")


def train_variable(text: Corpus, vocabulary: Vocabulary, options: VariableOptions) -> BackoffModel:
    katz = train_katz(text, vocabulary, options)
    return BackoffModel(vocabulary, katz.trie, *normalised(katz.trie, *maximised(katz.trie, katz.bets, katz.backoffs)))


def maximised(trie: NgramTrie, bets: Floats, backoffs: Floats) -> tuple[Floats, Floats]:
    """Take the maximum over histories of one word or more. A longer one has a say only on what was seen after it."""
    bets = bets.copy()
    backoffs = backoffs.copy()
    backoffs[trie.level(1).stop :] = 1
    for length in range(3, trie.order + 1):
        level = trie.level(length)
        bets[level] = np.maximum(bets[level], bets[trie.suffixes[level]])
    return bets, backoffs


def normalised(trie: NgramTrie, bets: Floats, backoffs: Floats) -> tuple[Floats, Floats]:
    """Rescale, so that the bets after each history sum to 1. Every n-gram's suffix must be in the trie."""
    own = np.bincount(trie.parents[1:], bets[1:], len(trie))
    replaced = np.bincount(trie.parents[1:], bets[trie.suffixes[1:]], len(trie))
    totals = own.copy()
    for length in range(1, trie.order + 1):
        level = trie.level(length)
        totals[level] += backoffs[level] * np.maximum(totals[trie.suffixes[level]] - replaced[level], 0)
    return bets / totals[np.maximum(trie.parents, 0)], backoffs * totals[trie.suffixes] / totals


KIND = Kind(VariableOptions, train_variable)
