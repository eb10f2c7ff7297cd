"""A saved model as a prior over the vocabulary in training, which need not be its own.

Its words outside that vocabulary are dropped, and the words that it lacks share its bet on `<unk>`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.pairs import ABSENT
from wordbet.lm.exponential.ngram import NgramFeatures
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.vocabulary import Vocabulary

# An ARPA file may hold zeros, which no weight could lift.
_LEAST_BET = 1e-15


@dataclass(frozen=True)
class WordMap:
    """For each word of the vocabulary, `</s>` and `<s>`: the prior's symbol, and its share of the bet on that."""

    sources: Ints
    shares: Floats

    @classmethod
    def between(cls, prior: Vocabulary, vocabulary: Vocabulary) -> Self:
        sources = np.append(prior.encode(vocabulary.words), [prior.end_id, prior.start_id])
        return cls(sources, 1 / np.bincount(sources)[sources])

    def bets(self, distribution: Floats) -> Floats:
        """Carry over a distribution; the result need not sum to 1."""
        return np.maximum(distribution[self.sources[:-1]], _LEAST_BET) * self.shares[:-1]


def merge_prior(prior: BackoffModel, vocabulary: Vocabulary, own: NgramFeatures) -> tuple[NgramFeatures, Floats]:
    """Add the prior's n-grams to the features. Return them with the fixed weights that make up the prior."""
    symbol_of = np.full(prior.trie.symbol_count, ABSENT)
    symbol_of[-2:] = [vocabulary.end_id, vocabulary.start_id]
    symbol_of[:-2] = [vocabulary.ids.get(word, ABSENT) for word in prior.vocabulary.words]
    own_symbols = np.arange(len(vocabulary) + 2)
    trie, (own_nodes, prior_nodes) = _union([own.trie, prior.trie], [own_symbols, symbol_of])
    counts = np.zeros(len(trie), np.int64)
    weights = np.zeros(len(trie))
    counts[own_nodes] = own.counts

    unigrams = prior.bets[prior.trie.level(1)]
    word_map = WordMap.between(prior.vocabulary, vocabulary)
    weights[1 : len(vocabulary) + 2] = np.log(word_map.bets(unigrams))
    # A back-off model is exponential: an n-gram's weight is how far its bet exceeds the one that backing off gives.
    kept = np.flatnonzero((prior_nodes != ABSENT) & (prior.trie.parents > 0))
    histories = prior.trie.parents[kept]
    shorter = prior.bets_after(prior.trie.suffixes[histories], prior.trie.symbols[kept])
    weights[prior_nodes[kept]] = _log(prior.bets[kept]) - _log(prior.backoffs[histories]) - _log(shorter)
    return NgramFeatures(trie, counts), weights


def _log(bets: Floats) -> Floats:
    return np.log(np.maximum(bets, _LEAST_BET))


def _union(tries: list[NgramTrie], symbol_maps: list[Ints]) -> tuple[NgramTrie, list[Ints]]:
    """Return the trie of all n-grams whose symbols map, and where each node went. The first trie sets the symbols."""
    size = tries[0].symbol_count
    moved = [np.full(len(trie), ABSENT) for trie in tries]
    for trie, symbols, nodes in zip(tries, symbol_maps, moved, strict=True):
        nodes[: 1 + trie.symbol_count] = np.append(0, np.where(symbols == ABSENT, ABSENT, 1 + symbols))
    keys = [np.arange(-1, size)]  # parent * size + symbol
    for length in range(2, max(trie.order for trie in tries) + 1):
        wanted = []
        for trie, symbols, nodes in zip(tries, symbol_maps, moved, strict=True):
            if length <= trie.order:
                level = trie.level(length)
                parents = nodes[trie.parents[level]]
                last = symbols[trie.symbols[level]]
                maps = (parents != ABSENT) & (last != ABSENT)
                wanted.append((nodes[level], maps, parents[maps] * size + last[maps]))
        merged = np.sort(np.concatenate([level_keys for _, _, level_keys in wanted]))
        merged = merged[np.diff(merged, prepend=-1) > 0]
        for level_nodes, maps, level_keys in wanted:
            level_nodes[maps] = sum(map(len, keys)) + np.searchsorted(merged, level_keys)
        keys.append(merged)
    parents, symbols = np.divmod(np.concatenate(keys), size)
    return NgramTrie.link(symbols, parents), moved
