"""A lexicon with features, and the agreement rules over it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from wordbet.base.arrays import Bools
from wordbet.base.errors import WordbetError
from wordbet.lm.baselines.user_tables import Row, read_rows
from wordbet.text.vocabulary import Vocabulary


@dataclass(frozen=True)
class Reading:
    """One use of a word. A feature that it lacks agrees with anything."""

    word: int
    word_class: str
    features: dict[str, str]


@dataclass(frozen=True)
class Rule:
    """Consecutive words of these classes must agree in these features. The last class is the predicted word's."""

    classes: Sequence[str]
    features: Sequence[str]


class Grammar:
    def __init__(self, readings: Sequence[Reading], rules: Sequence[Rule], vocabulary_size: int) -> None:
        self.readings = readings
        self.rules = rules
        self._vocabulary_size = vocabulary_size
        self._words = np.array([reading.word for reading in readings], np.int64)
        self._is_listed = np.bincount(self._words, minlength=vocabulary_size) > 0
        self._features_of: defaultdict[tuple[int, str], list[dict[str, str]]] = defaultdict(list)
        for reading in readings:
            self._features_of[reading.word, reading.word_class].append(reading.features)
        classes = np.array([reading.word_class for reading in readings], str)
        self._in_class = {rule.classes[-1]: classes == rule.classes[-1] for rule in rules}
        self._values = {
            name: np.array([reading.features.get(name, "") for reading in readings], str)
            for name in {name for rule in rules for name in rule.features}
        }

    def eliminated(self, context: Sequence[int]) -> Bools:
        """Mark the words with no reading left. A reading goes if rules apply to it and it satisfies none of them."""
        applies, satisfies = np.zeros((2, len(self.readings)), bool)
        for rule in self.rules:
            for demands in self._demands(rule, context):
                agrees = self._in_class[rule.classes[-1]].copy()
                applies |= agrees
                for name, value in demands.items():
                    agrees &= (self._values[name] == value) | (self._values[name] == "")
                satisfies |= agrees
        survivors = np.bincount(self._words[satisfies | ~applies], minlength=self._vocabulary_size)
        return self._is_listed & (survivors == 0)

    def _demands(self, rule: Rule, context: Sequence[int]) -> Iterator[dict[str, str]]:
        """Yield the unified features of each way to read the context's end as the rule's beginning."""
        start = len(context) - len(rule.classes) + 1
        if start < 0:
            return
        keys = zip(context[start:], rule.classes, strict=False)
        for chosen in product(*(self._features_of.get(key, ()) for key in keys)):
            pairs = {(name, each[name]) for each in chosen for name in rule.features if name in each}
            if len(demands := dict(pairs)) == len(pairs):
                yield demands


def read_grammar(lexicon: Path, rules: Path | None, vocabulary: Vocabulary) -> Grammar:
    """Words outside the vocabulary are checked, then left out."""
    entries = [entry for row in read_rows(lexicon) for entry in _entries(row)]
    readings = [Reading(index, *entry[1:]) for entry in entries if (index := vocabulary.find(entry[0])) is not None]
    if not readings:
        raise WordbetError(f"The lexicon {lexicon.name} has no word of the vocabulary.")
    classes = {entry[1] for entry in entries}
    features = {name for entry in entries for name in entry[2]}
    checked = [_rule(row, classes, features) for row in read_rows(rules)] if rules else []
    if rules and not checked:
        raise WordbetError(f"{rules.name} has no rules.")
    return Grammar(readings, checked, len(vocabulary))


def _entries(row: Row) -> list[tuple[str, str, dict[str, str]]]:
    """Parse `word CLASS name=value name=value|value`, with an entry for each choice of values."""
    if len(row.fields) < 2 or "=" in row.fields[1]:
        raise row.error("expected a word, its class, then any features, as in `la DET gender=f`")
    word, word_class, *written = row.fields
    choices: dict[str, list[str]] = {}
    for feature in written:
        name, _, values = feature.partition("=")
        if not name or not all(values.split("|")):
            raise row.error(f"{feature!r} is not a feature such as gender=f; a word's second class takes another line")
        if name in choices:
            raise row.error(f"the feature {name} stands twice; write {name}=one|other")
        choices[name] = values.split("|")
    return [(word, word_class, dict(zip(choices, values, strict=True))) for values in product(*choices.values())]


def _rule(row: Row, known_classes: set[str], known_features: set[str]) -> Rule:
    # The last colon divides, since tag sets have names such as VER:pres.
    classes, _, features = (part.split() for part in " ".join(row.fields).rpartition(":"))
    if len(classes) < 2 or not features:
        raise row.error("expected two classes or more, a colon and features, as in `DET NOUN : gender number`")
    for what, names, known in (("class", classes, known_classes), ("feature", features, known_features)):
        if unknown := [name for name in names if name not in known]:
            raise row.error(f"the lexicon has no {what} {unknown[0]!r}")
    return Rule(classes, features)
