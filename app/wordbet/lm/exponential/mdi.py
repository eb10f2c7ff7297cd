"""Minimum discrimination information: a prior model, times the n-gram features of the training text.

The prior is a saved model, whose vocabulary need not be that in training. Its words outside that vocabulary are
dropped, and the words that it lacks share its bet on `<unk>`.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.pairs import ABSENT
from wordbet.base.progress import track
from wordbet.lm.baseline import Baseline, Kind, ModelState
from wordbet.lm.exponential.ngram import NgramFeatures, backoff_form
from wordbet.lm.exponential.options import ExponentialOptions
from wordbet.lm.exponential.runs import Figures, Run, train_best
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.lm.perplexity import log_bets
from wordbet.lm.storage import load_model
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

# An ARPA file may hold zeros, which no weight could lift.
_LEAST_BET = 1e-15


class MdiOptions(ExponentialOptions):
    prior: Path = Field(description="A saved model or ARPA file, trained on another text.")


class MdiModel(Baseline):
    """The normalised product of any prior and a back-off model. With a back-off prior the two merge instead."""

    stored_as = "mdi"

    def __init__(self, prior: Baseline, correction: Baseline, figures: Figures) -> None:
        self.vocabulary = correction.vocabulary
        self._prior = prior
        self._correction = correction
        self._words = WordMap.between(prior.vocabulary, self.vocabulary)
        self._figures = figures

    def distribution(self, context: Context) -> Floats:
        bets = self._words.bets(self._prior.distribution(context)) * self._correction.distribution(context)
        return bets / bets.sum()

    def training_figures(self) -> Figures:
        return self._figures

    def state(self) -> ModelState:
        return ModelState({"figures": self._figures}, parts={"prior": self._prior, "correction": self._correction})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(state.parts["prior"], state.parts["correction"], state.settings["figures"])


def run_backoff_mdi(
    text: Corpus, vocabulary: Vocabulary, prior: BackoffModel, options: ExponentialOptions, order: int
) -> Run:
    """Fit a model of one order on top of a back-off prior. The result is a back-off model too."""
    features, prior_weights = _merge_prior(prior, vocabulary, NgramFeatures.count(text, vocabulary, order))
    fit = features.fit(text.stream(vocabulary), options, prior_weights=prior_weights)
    bets, backoffs = backoff_form(features.trie, prior_weights + features.node_weights(fit))
    logs = log_bets(BackoffModel(vocabulary, features.trie, bets, backoffs), text)
    model_with = partial(BackoffModel, vocabulary, features.trie, bets, backoffs)
    return Run(model_with, [fit], events=len(logs), train_entropy=float(-logs.mean()))


def _run_general_mdi(
    text: Corpus, vocabulary: Vocabulary, prior: Baseline, rows: NDArray[Any], options: ExponentialOptions, order: int
) -> Run:
    features = NgramFeatures.count(text, vocabulary, order)
    stream = text.stream(vocabulary)
    fit = features.fit(stream, options, prior_rows=rows)
    bets, backoffs = backoff_form(features.trie, features.node_weights(fit))
    correction = BackoffModel(vocabulary, features.trie, bets, backoffs)
    words = stream[stream != vocabulary.start_id]
    prior_bets = rows[np.arange(len(rows)), words]
    loss = fit.loss - float(np.log(prior_bets, dtype=np.float64).sum())
    return Run(partial(MdiModel, prior, correction), [fit], len(rows), loss / len(rows))


@contextmanager
def _prior_rows(text: Corpus, vocabulary: Vocabulary, prior: Baseline) -> Iterator[NDArray[Any]]:
    """Yield the prior's bets at every event, kept in a temporary file: they may not fit in memory."""
    events = len(text.tokens) + len(text)
    symbols = len(vocabulary) + 2
    needed = events * symbols * np.dtype(np.float32).itemsize
    free = shutil.disk_usage(tempfile.gettempdir()).free
    if needed > free / 2:
        raise WordbetError(
            f"A prior that is no back-off model needs {needed / 2**30:,.1f} GiB of temporary space for this text, "
            f"over half of the {free / 2**30:,.1f} GiB free. Use a back-off prior, such as kneser-ney, or less text."
        )
    words = WordMap.between(prior.vocabulary, vocabulary)
    sentences = map(text.sentence, track("Reading the prior's bets", range(len(text))))
    contexts = (sentence[:length] for sentence in sentences for length in range(len(sentence) + 1))
    with tempfile.TemporaryFile() as file:
        rows = np.memmap(file, np.float32, "w+", shape=(events, symbols))
        for event, context in enumerate(contexts):
            rows[event, :-1] = words.bets(prior.distribution(context))
        yield rows


def train_mdi(text: Corpus, vocabulary: Vocabulary, options: MdiOptions) -> Baseline:
    prior = load_model(options.prior)
    if prior.rank_only:
        raise WordbetError(f"The prior {options.prior.name} is rank-only: it places no bets to start from.")
    if isinstance(prior, BackoffModel):
        return train_best(partial(run_backoff_mdi, text, vocabulary, prior, options), options)
    with _prior_rows(text, vocabulary, prior) as rows:
        return train_best(partial(_run_general_mdi, text, vocabulary, prior, rows, options), options)


KIND = Kind(MdiOptions, train_mdi)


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


def _merge_prior(prior: BackoffModel, vocabulary: Vocabulary, own: NgramFeatures) -> tuple[NgramFeatures, Floats]:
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
