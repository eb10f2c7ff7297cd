"""Class models: p(class | history) · p(word | class, history), each factor an exponential model."""

from functools import partial
from itertools import compress
from pathlib import Path
from typing import Self, get_args

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.lm.baseline import Baseline, Kind, ModelState
from wordbet.lm.baselines.classes import read_classes
from wordbet.lm.baselines.clustering import MOST_CLASSES, cluster_words
from wordbet.lm.exponential.options import ORDERS, ExponentialOptions
from wordbet.lm.exponential.runs import Figures, Run, train_best
from wordbet.lm.exponential.shapes import ClassLayout, Shape
from wordbet.lm.exponential.tables import FeatureTable
from wordbet.lm.model import TextBets
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

LEAST_CLUSTERED_COUNT = 10


class ClassOptions(ExponentialOptions):
    classes: int = Field(150, ge=1, le=MOST_CLASSES, description="Number of word classes.")
    class_file: Path | None = Field(None, description="Lines of `word class`, instead of clustering.")


class ExponentialClassModel(Baseline):
    stored_as = "exponential-class"

    def __init__(
        self,
        vocabulary: Vocabulary,
        layout: ClassLayout,
        class_table: FeatureTable,
        word_table: FeatureTable,
        figures: Figures,
    ) -> None:
        self.vocabulary = vocabulary
        self.layout = layout
        self.class_table = class_table
        self.word_table = word_table
        self._figures = figures

    def distribution(self, context: Context) -> Floats:
        layout = self.layout
        vocabulary = self.vocabulary
        last_words = vocabulary.encode(context[-layout.order :])
        stream = np.array([vocabulary.start_id, *last_words, vocabulary.end_id])
        recent = [words[-1:] for words in layout.recent(stream)]
        class_bets = self.class_table.distributions(layout.class_events(recent))
        class_count = len(class_bets)
        each_class = layout.word_events([words.repeat(class_count) for words in recent], np.arange(class_count))
        bets_by_class = self.word_table.distributions(each_class) * class_bets.repeat(layout.sizes)
        return bets_by_class[layout.places]

    def text_bets(self, text: Corpus) -> TextBets:
        layout = self.layout
        stream = text.stream(self.vocabulary)
        recent = layout.recent(stream)
        words = stream[stream != self.vocabulary.start_id]
        classes = layout.classes[words]
        ends = np.full_like(classes, layout.classes[self.vocabulary.end_id])
        class_bets, end_bets = self.class_table.bets(layout.class_events(recent), classes, ends)
        (word_bets,) = self.word_table.bets(layout.word_events(recent, classes), layout.members(words))
        return TextBets(class_bets * word_bets, end_bets)

    def training_figures(self) -> Figures:
        return {"classes": len(self.layout.sizes) - 1, **self._figures}

    def state(self) -> ModelState:
        layout = self.layout
        tables = {**self.class_table.to_arrays("class_"), **self.word_table.to_arrays("word_")}
        settings = {"shape": layout.shape, "order": layout.order, "figures": self._figures}
        return ModelState(settings, {"classes": layout.word_classes, **tables})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        layout = ClassLayout(state.settings["shape"], state.settings["order"], state.arrays["classes"])
        if (
            layout.shape not in get_args(Shape)
            or layout.order not in ORDERS
            or len(layout.word_classes) != len(vocabulary)
            or not layout.sizes.all()
        ):
            raise ValueError("the classes do not fit the vocabulary")
        recent = layout.recent(np.array([vocabulary.start_id, vocabulary.end_id]))
        class_table = FeatureTable.from_arrays(state.arrays, "class_", layout.class_events(recent))
        word_table = FeatureTable.from_arrays(state.arrays, "word_", layout.word_events(recent, np.array([0])))
        return cls(vocabulary, layout, class_table, word_table, state.settings["figures"])


def find_classes(text: Corpus, vocabulary: Vocabulary, classes: int) -> Ints:
    """Cluster the frequent words, and give the rest one class.

    A rare word's class would mostly record its few neighbours: a fit to the training text that no weight pays for,
    so that the prediction would be far too low.
    """
    is_frequent = np.bincount(text.word_ids(vocabulary), minlength=len(vocabulary)) >= LEAST_CLUSTERED_COUNT
    if is_frequent.all():
        return cluster_words(text, vocabulary, classes)
    frequent = Vocabulary(compress(vocabulary.words, is_frequent), vocabulary.normalisation)
    frequent_classes = cluster_words(text, frequent, max(classes - 1, 1))
    clustered = frequent_classes[frequent.encode(vocabulary.words)]
    _, renumbered = np.unique(np.where(is_frequent, clustered, classes - 1), return_inverse=True)
    return renumbered


def run_class_model(
    text: Corpus, vocabulary: Vocabulary, shape: Shape, word_classes: Ints, options: ExponentialOptions, order: int
) -> Run:
    """Fit both factors of a class model of one order."""
    layout = ClassLayout(shape, order, word_classes)
    stream = text.stream(vocabulary)
    recent = layout.recent(stream)
    words = stream[stream != vocabulary.start_id]
    classes = layout.classes[words]
    class_table, class_fit = FeatureTable.train(layout.class_events(recent), classes, options)
    word_table, word_fit = FeatureTable.train(layout.word_events(recent, classes), layout.members(words), options)
    model_with = partial(ExponentialClassModel, vocabulary, layout, class_table, word_table)
    events = len(words)
    train_entropy = (class_fit.loss + word_fit.loss) / events
    return Run(model_with, [class_fit, word_fit], events, train_entropy)


def train_class_model(shape: Shape, text: Corpus, vocabulary: Vocabulary, options: ClassOptions) -> Baseline:
    if options.class_file:
        word_classes = read_classes(options.class_file, vocabulary)
    else:
        word_classes = find_classes(text, vocabulary, options.classes)
    return train_best(partial(run_class_model, text, vocabulary, shape, word_classes, options), options)


KIND_S, KIND_M, KIND_L = (Kind(ClassOptions, partial(train_class_model, shape)) for shape in get_args(Shape))
