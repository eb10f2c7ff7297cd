"""A linear mix of models: p(w | h) = Σ weight · p_part(w | h).

Its parts are saved models, or the whole text's model and those of its clusters of documents.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator
from scipy import optimize, special

from wordbet.base.arrays import Bools, Floats
from wordbet.base.progress import track
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.document_clusters import cluster_documents
from wordbet.lm.baselines.held_out import em_weights, held_out_sentences
from wordbet.lm.baselines.kneser_ney import KneserNeyOptions, train_kneser_ney
from wordbet.lm.model import TextBets
from wordbet.lm.storage import load_part
from wordbet.text.context import Context, history_of, with_history
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

_MOST_BETS = 50_000_000
_MOST_CONTEXTS = 1000
_LOGIT_RANGE = (-20, 20)


class MixtureModel(Baseline):
    """The parts have the same words as the mixture, in any order."""

    stored_as = "mixture"

    def __init__(self, vocabulary: Vocabulary, parts: Sequence[Baseline], weights: Floats) -> None:
        if weights.shape != (len(parts),) or not np.isclose(weights.sum(), 1) or weights.min() < 0:
            raise ValueError("the weights do not fit the parts")
        if any(len(part.vocabulary) != len(vocabulary) for part in parts):
            raise ValueError("the parts do not fit the vocabulary")
        self.vocabulary = vocabulary
        self.parts = parts
        self.weights = weights
        self.uses_history = any(part.uses_history for part in parts)
        self._orders = [np.array([*map(part.vocabulary.ids.__getitem__, vocabulary.words), -1]) for part in parts]

    def part_distributions(self, context: Context) -> Floats:
        spelled = with_history(self._spelled(context), map(self._spelled, history_of(context)))
        return np.array([p.distribution(spelled)[order] for p, order in zip(self.parts, self._orders, strict=True)])

    def part_text_bets(self, text: Corpus) -> TextBets:
        """Return bets with a row for each part."""
        scored = [part.text_bets(text) for part in self.parts]
        return TextBets(np.array([each.bets for each in scored]), np.array([each.end_bets for each in scored]))

    def distribution(self, context: Context) -> Floats:
        return self._mix(self.part_distributions(context))

    def text_bets(self, text: Corpus) -> TextBets:
        scored = self.part_text_bets(text)
        return TextBets(self._mix(scored.bets), self._mix(scored.end_bets))

    def _spelled(self, words: Sequence[str]) -> list[str]:
        return [self.vocabulary.words[word] for word in self.vocabulary.encode(words)]

    def _mix(self, rows: Floats) -> Floats:
        # A matrix product may round each column differently, which would break ties between words.
        return (self.weights[:, None] * rows).sum(axis=0)

    def training_figures(self) -> dict[str, Any]:
        return {"weights": self.weights.round(4).tolist()}

    def state(self) -> ModelState:
        return ModelState({}, {"weights": self.weights}, {str(index): part for index, part in enumerate(self.parts)})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(vocabulary, [state.parts[str(index)] for index in range(len(state.parts))], state.arrays["weights"])


def _c_log_weights(mixture: MixtureModel, held: Corpus, entropy_weight: float) -> Floats:
    """Return the weights that maximise Clarkson and Robinson's c_log: the mean of (1 - λ) log bet - λ entropy.

    Bets count as in a list: on words, renormalised without `</s>`. Entropy needs whole distributions, so is sampled.
    """
    scored = mixture.part_text_bets(held)
    ends = held.offsets[1:] + np.arange(len(held))
    bets = np.delete(scored.bets, ends, axis=1)
    masses = 1 - np.delete(scored.end_bets, ends, axis=1)
    distributions = _sampled_distributions(mixture, held)
    sampled_masses = distributions.sum(axis=2)

    def loss(logits: Floats) -> tuple[float, Floats]:
        weights = special.softmax(logits)
        mixed_bets = weights @ bets
        mixed_masses = weights @ masses
        log_bet = np.log(mixed_bets / mixed_masses).mean()
        log_bet_slopes = (bets / mixed_bets - masses / mixed_masses).mean(axis=1)

        totals = (weights @ sampled_masses)[:, None]
        mixed = np.tensordot(weights, distributions, 1) / totals
        surprises = -np.log(np.maximum(mixed, np.finfo(float).tiny))
        entropies = (mixed * surprises).sum(axis=1, keepdims=True)
        entropy_slopes = np.tensordot(distributions, (surprises - entropies) / totals, 2) / len(totals)

        slopes = entropy_weight * entropy_slopes - (1 - entropy_weight) * log_bet_slopes
        value = entropy_weight * entropies.mean() - (1 - entropy_weight) * log_bet
        return value, weights * (slopes - weights @ slopes)

    start = np.log(mixture.weights)
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[_LOGIT_RANGE] * len(start))
    return special.softmax(best.x)


def _sampled_distributions(mixture: MixtureModel, held: Corpus) -> Floats:
    """Return bets by part, context and word."""
    parts = len(mixture.parts)
    words = len(mixture.vocabulary)
    count = min(max(_MOST_BETS // (parts * words), 1), _MOST_CONTEXTS, len(held.tokens))
    places = np.random.default_rng(0).choice(len(held.tokens), count, replace=False)
    sentences = np.searchsorted(held.offsets, places, side="right") - 1
    distributions = np.empty((parts, count, words))
    for at in track("Measuring entropy", range(count)):
        context = held.sentence(sentences[at])[: places[at] - held.offsets[sentences[at]]]
        distributions[:, at] = mixture.part_distributions(context)[:, :-1]
    return distributions


class MixtureOptions(TrainingOptions):
    model: tuple[Path, ...] = Field((), description="A saved model; repeat it. TEXT is then held-out text.")
    weight: tuple[PositiveFloat, ...] = Field((), description="One for each --model. Fitted unless given.")
    fit: Literal["em", "c-log"] = Field("em", description="What the weights maximise: em (likelihood) or c-log.")
    entropy_weight: float = Field(0.1, ge=0, lt=1, description="The λ of c-log.")
    clusters: int = Field(8, ge=2, le=50, description="Clusters of documents, without --model.")
    order: int = Field(3, ge=1, le=7, description="Longest n-gram of the Kneser-Ney parts, without --model.")

    @model_validator(mode="after")
    def _weights_fit_models(self) -> Self:
        if len(self.model) == 1:
            raise ValueError("a mixture needs two models or more")
        if self.weight and len(self.weight) != len(self.model):
            raise ValueError(f"there are {len(self.weight)} weight(s) for {len(self.model)} saved model(s)")
        return self


def train_mixture(text: Corpus, vocabulary: Vocabulary, options: MixtureOptions) -> MixtureModel:
    if not options.model:
        return _mix_topics(text, vocabulary, options)
    parts = [load_part(path, vocabulary) for path in options.model]
    weights = np.array(options.weight) if options.weight else _fit_weights(vocabulary, parts, text, options)
    return MixtureModel(vocabulary, parts, weights / weights.sum())


def _mix_topics(text: Corpus, vocabulary: Vocabulary, options: MixtureOptions) -> MixtureModel:
    topics = cluster_documents(text, vocabulary, options.clusters)
    held = held_out_sentences(text)
    kept = held if held.all() else ~held
    # A cluster that is all held out has no model to weigh, so only the whole text's model covers it.
    subsets = [np.ones(len(text), bool), *(topics == topic for topic in np.unique(topics[kept]))]

    def train_parts(among: Bools) -> list[Baseline]:
        return [
            train_kneser_ney(text.select(subset & among), vocabulary, KneserNeyOptions(order=options.order))
            for subset in track("Training the parts", subsets)
        ]

    weights = _fit_weights(vocabulary, train_parts(kept), text.select(held), options)
    return MixtureModel(vocabulary, train_parts(kept | held), weights)


def _fit_weights(vocabulary: Vocabulary, parts: list[Baseline], held: Corpus, options: MixtureOptions) -> Floats:
    even = MixtureModel(vocabulary, parts, np.full(len(parts), 1 / len(parts)))
    if options.fit == "c-log":
        return _c_log_weights(even, held, options.entropy_weight)
    bets = even.part_text_bets(held).bets
    return em_weights(bets[:, bets.any(axis=0)])


KIND = Kind(MixtureOptions, train_mixture)
