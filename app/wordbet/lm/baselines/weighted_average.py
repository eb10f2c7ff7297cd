"""O'Boyle's weighted average: the likelihoods after each length of history, weighted by 2^length · ln frequency."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.model import TextBets
from wordbet.lm.ngrams.backoff import history_node
from wordbet.lm.ngrams.counts import count_ngrams
from wordbet.lm.ngrams.trie import ROOT, NgramTrie, find_child
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class WeightedAverageOptions(TrainingOptions):
    order: int = Field(3, ge=1, le=7, description="Longest n-gram.")


class WeightedAverageModel(Baseline):
    """A history's frequency is the sum of the counts of the n-grams that extend it. Counts may be 0."""

    stored_as = "weighted-average"

    def __init__(self, vocabulary: Vocabulary, trie: NgramTrie, counts: Ints) -> None:
        if trie.symbol_count != len(vocabulary) + 2 or counts.shape != (len(trie),) or counts.min() < 0:
            raise ValueError("the counts do not fit the n-grams")
        self.vocabulary = vocabulary
        self.trie = trie
        self.counts = counts.astype(np.int32)

        events = self.counts.astype(np.float64)
        events[[ROOT, 1 + vocabulary.start_id]] = 0
        frequencies = np.bincount(trie.parents[1:], events[1:], len(trie))
        lengths = np.repeat(np.arange(trie.order + 1), np.diff(trie.levels))
        self._weights = 2.0**lengths * np.log(np.maximum(frequencies, 1))
        events[1 : 1 + vocabulary.start_id] += 1
        frequencies[ROOT] += len(vocabulary) + 1
        # λ(history) · P_ML(last word | history), for each n-gram.
        self._terms = events * (self._weights / np.maximum(frequencies, 1))[trie.parents]

    def distribution(self, context: Context) -> Floats:
        trie = self.trie
        bets = self._terms[trie.level(1)].copy()
        total = self._weights[ROOT]
        history = history_node(trie, self.vocabulary, context)
        while history != ROOT:
            followers = slice(trie.children[history], trie.children[history + 1])
            bets[trie.symbols[followers]] += self._terms[followers]
            total += self._weights[history]
            history = trie.suffixes[history]
        return bets[:-1] / total

    def text_bets(self, text: Corpus) -> TextBets:
        trie = self.trie
        stream = text.stream(self.vocabulary)
        is_event = stream[1:] != self.vocabulary.start_id
        histories = trie.walk(stream)[:-1][is_event]
        events = stream[1:][is_event]
        tables = (trie.symbols, trie.suffixes, trie.children, self._terms, self._weights)
        ends = np.full_like(events, self.vocabulary.end_id)
        return TextBets(_bets_after(*tables, histories, events), _bets_after(*tables, histories, ends))

    def training_figures(self) -> dict[str, Any]:
        return {"order": self.trie.order, "ngrams": int(np.count_nonzero(self.counts[1:]))}

    def state(self) -> ModelState:
        return ModelState({}, {**self.trie.to_arrays(), "counts": self.counts})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(vocabulary, NgramTrie.from_arrays(state.arrays), state.arrays["counts"])


def train_weighted_average(
    text: Corpus, vocabulary: Vocabulary, options: WeightedAverageOptions
) -> WeightedAverageModel:
    ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, options.order, start=vocabulary.start_id)
    return WeightedAverageModel(vocabulary, ngrams.trie, ngrams.counts)


@kernel
def _bets_after(
    symbols: Ints, suffixes: Ints, children: Ints, terms: Floats, weights: Floats, histories: Ints, words: Ints
) -> Floats:
    bets = np.empty(len(words))
    for index, word in enumerate(words):
        history = histories[index]
        bet = terms[1 + word]
        total = weights[ROOT]
        while history != ROOT:
            child = find_child(symbols, children, history, word)
            if child >= 0:
                bet += terms[child]
            total += weights[history]
            history = suffixes[history]
        bets[index] = bet / total
    return bets


KIND = Kind(WeightedAverageOptions, train_weighted_average)
