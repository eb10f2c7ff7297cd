"""The class n-gram model: p(class | earlier classes) · p(word | class), each word in one class."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.deleted_interpolation import train_interpolated
from wordbet.lm.baselines.user_tables import read_rows
from wordbet.lm.baselines.word_clusters import MOST_CLASSES, cluster_words
from wordbet.lm.model import TextBets
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import Vocabulary


class ClassOptions(TrainingOptions):
    order: int = Field(3, ge=1, le=7, description="Longest n-gram of classes.")
    classes: int = Field(500, ge=1, le=MOST_CLASSES, description="Number of automatic classes.")
    random_moves: bool = Field(False, description="Begin the clustering with random moves, by annealing.")
    seed: int = Field(0, ge=0, description="Seed of the random moves.")
    class_file: Path | None = Field(None, description="A word and its class on each line, instead of clustering.")


class ClassModel(Baseline):
    stored_as = "class"

    def __init__(self, vocabulary: Vocabulary, class_of: Ints, shares: Floats, transitions: Baseline) -> None:
        """`shares` is p(word | its class), and `transitions` a model whose words are the classes."""
        if not class_of.shape == shares.shape == (len(vocabulary),):
            raise ValueError("the classes do not fit the vocabulary")
        if not np.array_equal(np.unique(class_of), np.arange(len(transitions.vocabulary))):
            raise ValueError("the words' classes are not those of the n-grams")
        self.vocabulary = vocabulary
        self.class_of = class_of
        self.shares = shares
        self.transitions = transitions

    def distribution(self, context: Context) -> Floats:
        names = self.transitions.vocabulary.words
        bets = self.transitions.distribution([names[c] for c in self.class_of[self.vocabulary.encode(context)]])
        return np.append(bets[self.class_of] * self.shares, bets[-1])

    def text_bets(self, text: Corpus) -> TextBets:
        words = text.word_ids(self.vocabulary)
        scored = self.transitions.text_bets(as_classes(text, self.class_of[words], self.transitions.vocabulary))
        return TextBets(scored.bets * np.insert(self.shares[words], text.offsets[1:], 1), scored.end_bets)

    def training_figures(self) -> dict[str, Any]:
        return {"classes": len(self.transitions.vocabulary), **self.transitions.training_figures()}

    def state(self) -> ModelState:
        return ModelState({}, {"class_of": self.class_of, "shares": self.shares}, {"transitions": self.transitions})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(vocabulary, state.arrays["class_of"], state.arrays["shares"], state.parts["transitions"])


def train_class_model(text: Corpus, vocabulary: Vocabulary, options: ClassOptions) -> ClassModel:
    if options.class_file:
        class_of = read_classes(options.class_file, vocabulary)
    else:
        class_of = cluster_words(
            text, vocabulary, options.classes, random_moves=options.random_moves, seed=options.seed
        )
    words = text.word_ids(vocabulary)
    names = class_names(class_of.max() + 1)
    transitions = train_interpolated(as_classes(text, class_of[words], names), names, options.order)
    shares = shares_within(class_of, np.bincount(words, minlength=len(vocabulary)) + 1)
    return ClassModel(vocabulary, class_of, shares, transitions)


def class_names(classes: int) -> Vocabulary:
    """Return a vocabulary whose ids are the classes. Every vocabulary has `<unk>`, so the last class takes the name."""
    return Vocabulary([*map(str, range(classes - 1)), UNKNOWN])


def as_classes(text: Corpus, classes: Ints, names: Vocabulary) -> Corpus:
    """Return the text with a class in the place of each token."""
    return replace(text, spellings=names.words, tokens=classes)


def shares_within(groups: Ints, counts: Ints) -> Floats:
    return counts / np.bincount(groups, counts)[groups]


def read_classes(path: Path, vocabulary: Vocabulary) -> Ints:
    """Read `word class` lines. The words that the file lacks share a class, but `<unk>` has its own."""
    named: dict[int, str] = {}
    for row in read_rows(path):
        if len(row.fields) != 2:
            raise row.error(f"expected a word and its class, but found {len(row.fields)} field(s)")
        word, name = row.fields
        if (index := vocabulary.find(word)) is not None and named.setdefault(index, name) != name:
            raise row.error(f"{word!r} is already in the class {named[index]}; only system-a takes several")
    if not named:
        raise WordbetError(f"{path.name} gives a class to no word of the vocabulary. Each line is: word, then class.")
    named.setdefault(vocabulary.unknown_id, " ")  # No field is blank, so neither name is taken.
    return np.unique([named.get(word, "") for word in range(len(vocabulary))], return_inverse=True)[1].astype(np.int32)


KIND = Kind(ClassOptions, train_class_model)
