"""Chen's class models S, M and L: p(class | history) · p(word | class, history), each an exponential model."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from pathlib import Path
from typing import Literal, Self, get_args

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.pairs import ABSENT
from wordbet.lm.baseline import Baseline, Kind, ModelState
from wordbet.lm.baselines.classes import read_classes
from wordbet.lm.baselines.word_clusters import MOST_CLASSES, cluster_words
from wordbet.lm.exponential.feature_tables import Events, FeatureTable, Link
from wordbet.lm.exponential.options import ORDERS, ExponentialOptions
from wordbet.lm.exponential.runs import Figures, Run, train_best
from wordbet.lm.model import TextBets
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

Shape = Literal["s", "m", "l"]

LEAST_CLUSTERED_COUNT = 10


@dataclass(frozen=True)
class ClassLayout:
    """A model's classes, and the events that its two tables see."""

    shape: Shape
    order: int
    word_classes: Ints

    @cached_property
    def classes(self) -> Ints:
        """The class of each word, then of `</s>` and `<s>`, which have one each, and last of ABSENT."""
        count = self.word_classes.max() + 1
        return np.append(self.word_classes, [count, count + 1, ABSENT])

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.classes[:-2])

    @cached_property
    def places(self) -> Ints:
        """Where each word and `</s>` stands, when they are listed class by class."""
        return np.argsort(np.argsort(self.classes[:-2], kind="stable"))

    def members(self, words: Ints) -> Ints:
        """Return each word's number within its class."""
        return self.places[words] - offsets_of(self.sizes)[self.classes[words]]

    def recent(self, stream: Ints) -> list[Ints]:
        """Return each event's previous words: one array for each distance, nearest first, with ABSENT before `<s>`."""
        start = len(self.word_classes) + 1
        positions = np.flatnonzero(stream != start)
        columns = [stream[positions - 1]]
        for distance in range(2, self.order):
            has_more = (columns[-1] != start) & (columns[-1] != ABSENT)
            columns.append(np.where(has_more, stream[np.maximum(positions - distance, 0)], ABSENT))
        return columns

    def class_events(self, recent: list[Ints]) -> Events:
        """Return what the model looks at to predict each class."""
        first = np.zeros_like(recent[0])
        sizes = np.array([len(self.sizes)])
        if self.shape == "s":
            return Events(_nested(first, [self.classes[words] for words in recent]), sizes)
        links = _nested(first, self._interleaved(recent))
        if self.shape == "m":
            # Two chains side by side, one of classes and one of words: each link extends the last but one.
            for place in range(2, len(links)):
                is_word = place % 2 == 0
                extends = place - 2 if place > 2 else None
                implies = place - 1 if is_word else None
                links[place] = Link(links[place].facts, extends, implies)
        return Events(links, sizes)

    def word_events(self, recent: list[Ints], classes: Ints) -> Events:
        """Return what the model looks at to predict each word, given its class."""
        if self.shape == "s":
            facts = []
        elif self.shape == "m":
            facts = recent
        else:
            facts = self._interleaved(recent)
        return Events(_nested(classes, facts), self.sizes)

    def _interleaved(self, recent: list[Ints]) -> list[Ints]:
        return [facts for words in recent for facts in (self.classes[words], words)]


def _nested(first: Ints, facts: list[Ints]) -> list[Link]:
    return [Link(first, None), *(Link(fact, place) for place, fact in enumerate(facts))]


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
