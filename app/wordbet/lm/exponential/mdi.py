"""Minimum discrimination information: a prior model, times the n-gram features of the training text."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError
from wordbet.base.progress import track
from wordbet.lm.baseline import Baseline, Kind, ModelState
from wordbet.lm.exponential.ngram import NgramFeatures, backoff_form
from wordbet.lm.exponential.options import ExponentialOptions
from wordbet.lm.exponential.priors import WordMap, merge_prior
from wordbet.lm.exponential.runs import Figures, Run, train_best
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.perplexity import log_bets
from wordbet.lm.storage import load_model
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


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
    features, prior_weights = merge_prior(prior, vocabulary, NgramFeatures.count(text, vocabulary, order))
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
