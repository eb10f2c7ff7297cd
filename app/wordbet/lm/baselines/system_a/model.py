"""The three steps of a prediction, and the kind `system-a`."""

from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.classes import shares_within
from wordbet.lm.baselines.deleted_interpolation import train_interpolated
from wordbet.lm.baselines.system_a.grammar import Grammar, Reading, Rule, read_grammar
from wordbet.lm.baselines.system_a.tagger import Memberships, train_tri_class
from wordbet.lm.baselines.word_clusters import MOST_CLASSES, cluster_words
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

_EXAMPLES = Path(__file__).with_name("examples")
_MOST_CLASSES_OF_A_WORD = 12  # Labelling takes the cube of it.


class SystemAOptions(TrainingOptions):
    lexicon: Path | None = Field(None, description="A word, a class and its features on each line.")
    rules: Path | None = Field(None, description="Agreement rules over the lexicon's classes and features.")
    example: Literal["french"] | None = Field(None, description="french: Wordbet's small lexicon and rules.")
    classes: int = Field(233, ge=1, le=MOST_CLASSES, description="Automatic classes, for words the lexicon lacks.")
    trigram_weight: float = Field(0.6, ge=0, le=1, description="Weight of the word trigram against the tri-class.")

    @model_validator(mode="after")
    def _one_lexicon(self) -> Self:
        if self.lexicon and self.example:
            raise ValueError("give a lexicon or an example, not both")
        if self.rules and not (self.lexicon or self.example):
            raise ValueError("rules need a lexicon")
        return self


class SystemA(Baseline):
    stored_as = "system-a"
    rank_only = True

    def __init__(
        self,
        memberships: Memberships,
        counts: Ints,
        transitions: Baseline,
        trigram: Baseline,
        trigram_weight: float,
        grammar: Grammar,
    ) -> None:
        self.vocabulary = trigram.vocabulary
        for members, size in ((memberships.words, self.vocabulary), (memberships.classes, transitions.vocabulary)):
            if members.shape != counts.shape or not np.array_equal(np.unique(members), np.arange(len(size))):
                raise ValueError("the words' classes do not fit the models")
        self.memberships = memberships
        self.counts = counts
        self.transitions = transitions
        self.trigram = trigram
        self.trigram_weight = float(trigram_weight)
        self.grammar = grammar
        self._starts = memberships.starts
        self._word_given_class = shares_within(memberships.classes, counts)
        self._class_given_word = shares_within(memberships.words, counts)

    def distribution(self, context: Context) -> Floats:
        """Eliminated words keep their order, below every other word."""
        bets = (1 - self.trigram_weight) * self.tri_class(context)
        bets += self.trigram_weight * self.trigram.distribution(context)
        words = bets[:-1]
        eliminated = self.grammar.eliminated(self.vocabulary.encode(context).tolist())
        if eliminated.any() and not eliminated.all():
            words[eliminated] *= min(words[~eliminated].min() / words[eliminated].max() / 2, 1)
        return bets / bets.sum()

    def tri_class(self, context: Context) -> Floats:
        """The context is not labelled: every class of its last two words counts, by p(class | word)."""
        names = self.transitions.vocabulary.words
        classes = self.memberships.classes
        choices = [range(self._starts[word], self._starts[word + 1]) for word in self.vocabulary.encode(context[-2:])]
        class_bets = np.zeros(len(names) + 1)
        for chosen in map(list, product(*choices)):
            history = [names[word_class] for word_class in classes[chosen]]
            class_bets += self._class_given_word[chosen].prod() * self.transitions.distribution(history)
        word_bets = np.bincount(self.memberships.words, class_bets[classes] * self._word_given_class)
        return np.append(word_bets, class_bets[-1])

    def training_figures(self) -> dict[str, Any]:
        listed = len({reading.word for reading in self.grammar.readings})
        warning = (
            "No lexicon was given, so every class is automatic and no agreement rule applies. "
            "Give --lexicon and --rules, or --example french."
        )
        figures = {"classes": len(self.transitions.vocabulary), "lexicon_words": listed}
        return {**figures, "rules": len(self.grammar.rules), **({} if listed else {"warnings": [warning]})}

    def state(self) -> ModelState:
        settings = {
            "trigram_weight": self.trigram_weight,
            "readings": [asdict(reading) for reading in self.grammar.readings],
            "rules": [asdict(rule) for rule in self.grammar.rules],
        }
        arrays = {**asdict(self.memberships), "counts": self.counts}
        return ModelState(settings, arrays, {"transitions": self.transitions, "trigram": self.trigram})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        settings = state.settings
        arrays = state.arrays
        parts = state.parts
        readings = [Reading(**each) for each in settings["readings"]]
        rules = [Rule(**r) for r in settings["rules"]]
        memberships = Memberships(arrays["words"], arrays["classes"])
        grammar = Grammar(readings, rules, len(vocabulary))
        return cls(
            memberships, arrays["counts"], parts["transitions"], parts["trigram"], settings["trigram_weight"], grammar
        )


def train_system_a(text: Corpus, vocabulary: Vocabulary, options: SystemAOptions) -> SystemA:
    lexicon = options.lexicon
    rules = options.rules
    if options.example:
        lexicon = _EXAMPLES / f"{options.example}-lexicon.txt"
        rules = rules or _EXAMPLES / f"{options.example}-rules.txt"
    grammar = read_grammar(lexicon, rules, vocabulary) if lexicon else Grammar([], [], len(vocabulary))
    memberships = _memberships(text, vocabulary, grammar, options.classes)
    transitions, counts = train_tri_class(text, text.word_ids(vocabulary), memberships)
    trigram = train_interpolated(text, vocabulary, 3)
    return SystemA(memberships, counts, transitions, trigram, options.trigram_weight, grammar)


def _memberships(text: Corpus, vocabulary: Vocabulary, grammar: Grammar, automatic_classes: int) -> Memberships:
    pairs = {(reading.word, reading.word_class) for reading in grammar.readings}
    choices = np.bincount([word for word, _ in pairs], minlength=len(vocabulary))
    if choices.max() > _MOST_CLASSES_OF_A_WORD:
        raise WordbetError(
            f"The lexicon gives {vocabulary.words[choices.argmax()]!r} {choices.max()} classes; "
            f"a word may have {_MOST_CLASSES_OF_A_WORD}."
        )
    if not choices.all():
        automatic = cluster_words(text, vocabulary, automatic_classes)
        # A name with a space cannot be one of the lexicon's.
        pairs |= {(word, f"automatic {automatic[word]}") for word in np.flatnonzero(choices == 0).tolist()}
    words, names = zip(*sorted(pairs), strict=True)
    return Memberships(np.array(words, np.int32), np.unique(names, return_inverse=True)[1].astype(np.int32))


KIND = Kind(SystemAOptions, train_system_a)
