"""Systems B and C of the 1998 campaign. System A has a package of its own."""

from pathlib import Path

import numpy as np
from pydantic import Field

from wordbet.lm.baseline import Kind, TrainingOptions
from wordbet.lm.baselines.classes import ClassModel, ClassOptions, train_class_model
from wordbet.lm.baselines.katz import KatzOptions, train_katz
from wordbet.lm.baselines.mixture import MixtureModel
from wordbet.lm.baselines.word_clusters import MOST_CLASSES
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class SystemBOptions(TrainingOptions):
    classes: int = Field(101, ge=1, le=MOST_CLASSES, description="Number of automatic classes.")
    class_file: Path | None = Field(None, description="A word and its class on each line, instead of clustering.")
    cutoff: int = Field(4, ge=0, description="The Katz trigram drops n-grams seen this often or less.")


class SystemCOptions(TrainingOptions):
    seed: int = Field(0, ge=0, description="Seed of the random moves.")


def train_system_b(text: Corpus, vocabulary: Vocabulary, options: SystemBOptions) -> MixtureModel:
    classes = ClassOptions(order=3, classes=options.classes, class_file=options.class_file)
    tri_class = train_class_model(text, vocabulary, classes)
    trigram = train_katz(text, vocabulary, KatzOptions(order=3, cutoff=(options.cutoff,)))
    return MixtureModel(vocabulary, [trigram, tri_class], np.array([0.4, 0.6]))


def train_system_c(text: Corpus, vocabulary: Vocabulary, options: SystemCOptions) -> ClassModel:
    classes = ClassOptions(order=3, classes=1000, random_moves=True, seed=options.seed)
    return train_class_model(text, vocabulary, classes)


SYSTEM_B = Kind(SystemBOptions, train_system_b)
SYSTEM_C = Kind(SystemCOptions, train_system_c)
