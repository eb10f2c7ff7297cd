"""Jelinek and Mercer's n-gram model: p(w | h) = λ p_ML(w | h) + (1 - λ) p(w | shorter h)."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.lm.baselines.held_out import bucket_weights, split_held_out
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.counts import NgramCounts, count_ngrams
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

_BUCKETS = 16


def train_interpolated(text: Corpus, vocabulary: Vocabulary, order: int) -> BackoffModel:
    """Fit each λ by EM on held-out text, then count the whole text."""
    kept, held = split_held_out(text)
    weights = _fit_weights(_count(kept, vocabulary, order), held, vocabulary, order)
    return interpolate(_count(text, vocabulary, order), vocabulary, weights)


def interpolate(ngrams: NgramCounts, vocabulary: Vocabulary, weights: Floats) -> BackoffModel:
    """A history of n symbols in bucket b has λ = `weights[n - 1, b]`. Unigrams have one added to their counts."""
    trie = ngrams.trie
    buckets = _buckets(ngrams)
    bets = np.zeros(len(trie))
    backoffs = np.ones(len(trie))
    events = slice(1, 1 + vocabulary.start_id)
    bets[events] = (ngrams.counts[events] + 1) / (ngrams.counts[events] + 1).sum()
    for length in range(2, trie.order + 1):
        level = trie.level(length)
        parents = trie.parents[level]
        trust = weights[length - 2, buckets[parents]]
        backoffs[parents] = 1 - trust
        bets[level] = trust * ngrams.counts[level] / ngrams.counts[parents] + (1 - trust) * bets[trie.suffixes[level]]
    return BackoffModel(vocabulary, trie, bets, backoffs)


def _count(text: Corpus, vocabulary: Vocabulary, order: int) -> NgramCounts:
    return count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, order, start=vocabulary.start_id)


def _buckets(ngrams: NgramCounts) -> Ints:
    """Group histories by their count per distinct follower, in steps of √2."""
    mean_counts = ngrams.counts / np.maximum(np.diff(ngrams.trie.children), 1)
    return np.minimum(np.ceil(2 * np.log2(np.maximum(mean_counts, 1))), _BUCKETS - 1).astype(np.int8)


def _fit_weights(ngrams: NgramCounts, held: Corpus, vocabulary: Vocabulary, order: int) -> Floats:
    trie = ngrams.trie
    buckets = _buckets(ngrams)
    stream = held.stream(vocabulary)
    is_event = stream[1:] != vocabulary.start_id
    walked = trie.walk(stream)
    weights = np.full((order - 1, _BUCKETS), 0.5)
    unigrams = ngrams.counts[1 : 1 + vocabulary.start_id] + 1
    bets = unigrams[stream[1:][is_event]] / unigrams.sum()
    for length in range(1, trie.order):
        histories = walked[:-1][is_event]
        extended = walked[1:][is_event]
        for _ in range(trie.order - length):
            histories = np.where(histories >= trie.levels[length + 1], trie.suffixes[histories], histories)
            extended = np.where(extended >= trie.levels[length + 2], trie.suffixes[extended], extended)
        seen = histories >= trie.levels[length]
        seen &= ngrams.counts[histories] > 0
        histories = histories[seen]
        extended = extended[seen]
        likelihoods = (trie.parents[extended] == histories) * ngrams.counts[extended] / ngrams.counts[histories]
        weights[length - 1] = bucket_weights(likelihoods, bets[seen], buckets[histories], _BUCKETS)
        trust = weights[length - 1, buckets[histories]]
        bets[seen] = trust * likelihoods + (1 - trust) * bets[seen]
    return weights
