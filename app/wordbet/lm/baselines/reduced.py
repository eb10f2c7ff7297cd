"""Reduced n-grams: a weighted average over phrases, each counted only where no longer phrase covers it."""

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.progress import track
from wordbet.lm.baseline import Kind, TrainingOptions
from wordbet.lm.baselines.weighted_average import WeightedAverageModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.phrases import Phrases, SuffixArray
from wordbet.text.vocabulary import Vocabulary


class ReducedOptions(TrainingOptions):
    # Weights double with each word: beyond 30, the bets on other words would vanish in rounding.
    order: int = Field(30, ge=2, le=30, description="Longest phrase.")
    min_count: int = Field(2, ge=2, le=100, description="A phrase must occur this often (the paper's m).")
    whole_phrases: bool = Field(False, description="Count a phrase only as a whole, not also for its beginnings.")


def train_reduced(text: Corpus, vocabulary: Vocabulary, options: ReducedOptions) -> WeightedAverageModel:
    stream = text.stream(vocabulary)
    phrases = SuffixArray(stream, offsets_of(text.lengths + 2)).reduced_phrases(options.min_count, options.order)
    trie, counts = _phrase_trie(stream, phrases, len(vocabulary) + 2, options.whole_phrases)
    return WeightedAverageModel(vocabulary, trie, counts)


def _phrase_trie(stream: Ints, phrases: Phrases, symbol_count: int, whole: bool) -> tuple[NgramTrie, Ints]:
    """Return the phrases and their beginnings, with counts. Single words keep their ordinary counts."""
    symbols: list[Ints] = [np.arange(-1, symbol_count)]
    parents: list[Ints] = [np.array([-1]), np.zeros(symbol_count, np.int32)]
    counts: list[Ints] = [np.array([len(stream)]), np.bincount(stream, minlength=symbol_count)]
    unfinished = np.arange(len(phrases.starts))
    nodes = stream[phrases.starts].astype(np.int64) + 1
    for length in track("Storing phrases", range(2, phrases.lengths.max(initial=0) + 1)):
        goes_on = phrases.lengths[unfinished] >= length
        unfinished = unfinished[goes_on]
        keys, nodes = np.unique(
            nodes[goes_on] * symbol_count + stream[phrases.starts[unfinished] + length - 1], return_inverse=True
        )
        counted = (phrases.lengths[unfinished] == length) | (not whole)
        counts.append(np.bincount(nodes, phrases.counts[unfinished] * counted).astype(np.int64))
        nodes += sum(map(len, symbols))
        symbols.append(keys % symbol_count)
        parents.append(keys // symbol_count)
    return NgramTrie.link(np.concatenate(symbols), np.concatenate(parents)), np.concatenate(counts)


KIND = Kind(ReducedOptions, train_reduced)
