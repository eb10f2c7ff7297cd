"""Interpolated modified Kneser-Ney, as KenLM estimates it."""

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.lm.baseline import Kind, TrainingOptions
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.counts import NgramCounts, count_ngrams
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

# For counts of 0, 1, 2 and more, where the text is too small to estimate them.
_FALLBACK_DISCOUNTS = np.array([0, 0.5, 1, 1.5])


class KneserNeyOptions(TrainingOptions):
    order: int = Field(3, ge=1, le=7, description="Longest n-gram.")


def train_kneser_ney(text: Corpus, vocabulary: Vocabulary, options: KneserNeyOptions) -> BackoffModel:
    return BackoffModel(vocabulary, *estimate(text.stream(vocabulary), options.order, start=vocabulary.start_id))


def estimate(stream: Ints, order: int, *, start: int) -> tuple[NgramTrie, Floats, Floats]:
    """Return the n-grams, their bets and their back-off weights. `start` is the last symbol, and opens each text."""
    ngrams = count_ngrams(stream, start + 1, order, start=start)
    trie = ngrams.trie
    start_node = 1 + start
    counts = _adjusted_counts(ngrams, start_node)
    bets = np.zeros(len(trie))
    backoffs = np.ones(len(trie))
    bets[0] = 1 / start
    for length in range(1, trie.order + 1):
        level = trie.level(length)
        histories = trie.level(length - 1)
        parents = trie.parents[level] - histories.start
        discounts = _discounts(counts[level])[np.minimum(counts[level], 3)]
        totals = np.bincount(parents, counts[level], histories.stop - histories.start)
        freed = np.bincount(parents, discounts, len(totals))
        np.divide(freed, totals, out=backoffs[histories], where=totals > 0)
        lower = backoffs[trie.parents[level]] * bets[trie.suffixes[level]]
        bets[level] = (counts[level] - discounts) / totals[parents] + lower
    bets[start_node] = 0
    return trie, bets, backoffs


def _adjusted_counts(ngrams: NgramCounts, start: int) -> Ints:
    """Count distinct left neighbours, except where an n-gram has none: the longest, and those that open a sentence."""
    neighbours = np.bincount(ngrams.trie.suffixes, minlength=len(ngrams.trie))
    counts = np.where(neighbours > 0, neighbours, ngrams.counts)
    counts[start] = 0
    return counts


def _discounts(counts: Ints) -> Floats:
    """Chen and Goodman's estimate, from how many n-grams have each count."""
    seen = np.bincount(np.minimum(counts, 5), minlength=5)[1:5]
    if not seen[:3].all():
        return _FALLBACK_DISCOUNTS
    times = np.arange(1, 4)
    discounts = times - (times + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:3]
    return np.concatenate([[0], discounts]) if (discounts > 0).all() else _FALLBACK_DISCOUNTS


KIND = Kind(KneserNeyOptions, train_kneser_ney)
