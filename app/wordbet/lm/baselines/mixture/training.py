"""The kind `mixture`: of saved models, or of the whole text's model and those of its clusters of documents."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from wordbet.base.arrays import Bools, Floats
from wordbet.base.progress import track
from wordbet.lm.baseline import Baseline, Kind, TrainingOptions
from wordbet.lm.baselines.kneser_ney import KneserNeyOptions, train_kneser_ney
from wordbet.lm.baselines.mixture.c_log import c_log_weights
from wordbet.lm.baselines.mixture.model import MixtureModel
from wordbet.lm.baselines.mixture.topics import cluster_documents
from wordbet.lm.baselines.parts import load_part
from wordbet.lm.baselines.tuning import em_weights, held_out_sentences
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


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
        return c_log_weights(even, held, options.entropy_weight)
    bets = even.part_text_bets(held).bets
    return em_weights(bets[:, bets.any(axis=0)])


KIND = Kind(MixtureOptions, train_mixture)
