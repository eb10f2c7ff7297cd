"""What Chen's class models S, M and L look at, to predict a word's class and then the word."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.pairs import ABSENT
from wordbet.lm.exponential.tables import Events, Link

Shape = Literal["s", "m", "l"]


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
