"""Katz back-off with Good-Turing discounts and count cut-offs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeInt, field_validator

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.lm.baseline import Kind, TrainingOptions
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.counts import NgramCounts, count_ngrams
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

# Counts above this are trusted as they are.
_LARGEST_DISCOUNTED = 5
_FALLBACK_DISCOUNT = 0.5
_ROUNDING = 1e-12


class KatzOptions(TrainingOptions):
    order: int = Field(3, ge=1, le=7, description="Longest n-gram.")
    cutoff: tuple[NonNegativeInt, ...] = Field(
        (1,),
        min_length=1,
        description="Drop n-grams seen this often or less. Repeat it for 2-grams, 3-grams, ...; the last one goes on.",
    )

    @field_validator("cutoff", mode="before")
    @classmethod
    def _one_for_all(cls, cutoff: Any) -> Any:
        return (cutoff,) if isinstance(cutoff, int | str) else cutoff

    @field_validator("cutoff")
    @classmethod
    def _rising(cls, cutoff: tuple[int, ...]) -> tuple[int, ...]:
        if list(cutoff) != sorted(cutoff):
            raise ValueError("a longer n-gram may not have a lower cut-off")
        return cutoff


def train_katz(text: Corpus, vocabulary: Vocabulary, options: KatzOptions) -> BackoffModel:
    ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, options.order, start=vocabulary.start_id)
    seen_bets = discounted_bets(ngrams, vocabulary)
    kept = above_cutoffs(ngrams, options.cutoff)
    trie = pruned(ngrams.trie, kept)
    bets = seen_bets[kept]
    return BackoffModel(vocabulary, trie, *backed_off(trie, bets))


def discounted_bets(ngrams: NgramCounts, vocabulary: Vocabulary) -> Floats:
    """Return p(last word | the others) for every n-gram. Unigrams have one added to their counts."""
    trie = ngrams.trie
    counts = ngrams.counts
    bets = np.zeros(len(trie))
    events = slice(1, 1 + vocabulary.start_id)
    bets[events] = (counts[events] + 1) / (counts[events] + 1).sum()
    for length in range(2, trie.order + 1):
        level = trie.level(length)
        parents = trie.parents[level]
        discounted = good_turing(counts[level])
        totals = np.bincount(parents, counts[level])
        # Where no count was discounted, one more occurrence is assumed, so that unseen words keep a bet.
        totals += np.bincount(parents, discounted) >= totals
        bets[level] = discounted / totals[parents]
    return bets


def good_turing(counts: Ints) -> Floats:
    """Return Katz's discounted counts; where too few n-grams support his formula, the counts less a half."""
    largest = _LARGEST_DISCOUNTED
    seen = np.bincount(np.minimum(counts, largest + 2), minlength=largest + 3)
    times = np.arange(1, largest + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        trusted = (largest + 1) * seen[largest + 1] / seen[1]
        ratios = ((times + 1) * seen[times + 1] / (times * seen[times]) - trusted) / (1 - trusted)
    if not ((ratios > 0) & (ratios < 1)).all():
        return counts.astype(np.float64) - _FALLBACK_DISCOUNT
    return counts * np.append(ratios, 1)[np.minimum(counts, largest + 1) - 1]


def above_cutoffs(ngrams: NgramCounts, cutoffs: Sequence[int]) -> Bools:
    kept = np.ones(len(ngrams.trie), bool)
    for length in range(2, ngrams.trie.order + 1):
        level = ngrams.trie.level(length)
        kept[level] = ngrams.counts[level] > cutoffs[min(length - 2, len(cutoffs) - 1)]
    return kept


def pruned(trie: NgramTrie, kept: Bools) -> NgramTrie:
    """Keep some n-grams; their histories must be among them."""
    renumbered = np.append(np.cumsum(kept) - 1, -1)
    return NgramTrie.link(trie.symbols[kept], renumbered[trie.parents[kept]])


def backed_off(trie: NgramTrie, bets: Floats) -> tuple[Floats, Floats]:
    """Return bets and back-off weights that give each history's spare mass to the words not seen after it."""
    bets = bets.copy()
    backoffs = np.ones(len(trie))
    for length in range(2, trie.order + 1):
        level = trie.level(length)
        histories = trie.level(length - 1)
        parents = trie.parents[level] - histories.start
        size = histories.stop - histories.start
        seen = np.bincount(parents, bets[level], size)
        unseen_below = 1 - np.bincount(parents, bets[trie.suffixes[level]], size)
        has_unseen = unseen_below > _ROUNDING
        np.divide(1 - seen, unseen_below, out=backoffs[histories], where=has_unseen)
        bets[level] /= np.where(has_unseen, 1, seen)[parents]
    return bets, backoffs


KIND = Kind(KatzOptions, train_katz)
