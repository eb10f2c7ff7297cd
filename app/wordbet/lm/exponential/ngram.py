"""The exponential n-gram model: a feature for each n-gram of the training text. It is a back-off model."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints
from wordbet.base.pairs import ABSENT
from wordbet.lm.baseline import Baseline, Kind
from wordbet.lm.exponential.histories import Features, Histories
from wordbet.lm.exponential.objective import Problem
from wordbet.lm.exponential.optimiser import Fit, fit_weights
from wordbet.lm.exponential.options import ExponentialOptions
from wordbet.lm.exponential.runs import Run, train_best
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.counts import count_ngrams
from wordbet.lm.ngrams.trie import ROOT, NgramTrie
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class NgramFeatures:
    """A node of the trie is both a feature and, with its children as features, a condition."""

    trie: NgramTrie
    counts: Ints  # events only: zero for the root and `<s>`

    @classmethod
    def count(cls, text: Corpus, vocabulary: Vocabulary, order: int) -> Self:
        ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, order, start=vocabulary.start_id)
        counts = ngrams.counts.copy()
        counts[[ROOT, 1 + vocabulary.start_id]] = 0
        return cls(ngrams.trie, counts)

    def fit(
        self,
        stream: Ints,
        options: ExponentialOptions,
        *,
        prior_rows: NDArray[Any] | None = None,
        prior_weights: Floats | None = None,
    ) -> Fit:
        """Fit to the counted text. A prior is one row of bets per event, or fixed weights on the nodes."""
        trie = self.trie
        start = trie.symbol_count - 1
        nodes = trie.walk(stream)[:-1][stream[1:] != start]
        conditions = []
        for length in range(trie.order, -1, -1):
            reaches = nodes >= trie.levels[length]
            conditions.append(np.where(reaches, nodes, ABSENT))
            nodes = np.where(reaches, trie.suffixes[nodes], nodes)
        if prior_rows is None:
            # All events share one flat prior, over every symbol but `<s>`.
            prior_rows = np.arange(trie.symbol_count)[None] != start
            rows = np.zeros_like(nodes)
        else:
            rows = np.arange(len(nodes))
        # The longest n-grams are nobody's history.
        histories, _ = Histories.gather(prior_rows, [rows, *reversed(conditions[1:])])
        prior_factors = None if prior_weights is None else np.exp(prior_weights)
        features = Features(trie.children, trie.symbols)
        return fit_weights(Problem(histories, features, self.counts, trie.suffixes, prior_factors), options)

    def node_weights(self, fit: Fit) -> Floats:
        """Return one weight per node of the trie; zero for those that the text lacks."""
        weights = np.zeros(len(self.trie))
        weights[self.counts > 0] = fit.weights
        return weights


def backoff_form(trie: NgramTrie, weights: Floats) -> tuple[Floats, Floats]:
    """Return the bets and back-offs of the model with these weights on the nodes."""
    masses = np.exp(weights)
    masses[[ROOT, trie.symbol_count]] = 0  # Neither the empty n-gram nor `<s>` is ever next.
    for length in range(2, trie.order + 1):
        level = trie.level(length)
        masses[level] *= masses[trie.suffixes[level]]
    normalisers = np.bincount(trie.parents[1:], (masses - masses[trie.suffixes])[1:], len(trie))
    for length in range(1, trie.order + 1):
        level = trie.level(length)
        normalisers[level] += normalisers[trie.suffixes[level]]
    bets = np.minimum(masses / normalisers[trie.parents], 1)
    backoffs = normalisers[trie.suffixes] / normalisers
    return bets, backoffs


def run_exponential(text: Corpus, vocabulary: Vocabulary, options: ExponentialOptions, order: int) -> Run:
    """Fit an n-gram model of one order."""
    features = NgramFeatures.count(text, vocabulary, order)
    fit = features.fit(text.stream(vocabulary), options)
    bets, backoffs = backoff_form(features.trie, features.node_weights(fit))
    events = len(text.tokens) + len(text)
    model_with = partial(BackoffModel, vocabulary, features.trie, bets, backoffs)
    return Run(model_with, [fit], events, train_entropy=fit.loss / events)


def train_exponential(text: Corpus, vocabulary: Vocabulary, options: ExponentialOptions) -> Baseline:
    return train_best(partial(run_exponential, text, vocabulary, options), options)


KIND = Kind(ExponentialOptions, train_exponential)
