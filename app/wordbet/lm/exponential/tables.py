"""Features whose conditions are any nested facts about the history: words, classes, or both."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from wordbet.base.arrays import Floats, Ints, concatenated_ranges
from wordbet.lm.exponential.histories import ABSENT, Features, Histories
from wordbet.lm.exponential.optimiser import Fit, Problem, fit_weights
from wordbet.lm.exponential.options import ExponentialOptions

# A key is two numbers in one: the higher, shifted by this many bits, and the lower.
_SHIFT = 32


@dataclass(frozen=True)
class Link:
    """One fact about each event's history. Its condition is that fact together with the condition that it extends."""

    facts: Ints  # ABSENT where the sentence is too short
    extends: int | None  # an earlier link
    implies: int | None = None  # an earlier link of another chain, whose condition follows from this one's


@dataclass(frozen=True)
class Events:
    """The first link's fact is also the row of `sizes`, which says how many outputs can come."""

    links: list[Link]
    sizes: Ints

    def histories(self, conditions: list[Ints]) -> Histories:
        return Histories.gather(np.arange(self.sizes.max()) < self.sizes[:, None], [self.links[0].facts, *conditions])


@dataclass(frozen=True)
class FeatureTable:
    condition_keys: list[Ints]  # per link, sorted: the condition extended, and the fact
    feature_keys: Ints  # sorted: the condition, and the output
    weights: Floats

    @classmethod
    def train(cls, events: Events, outputs: Ints, options: ExponentialOptions) -> tuple[Self, Fit]:
        """Fit a feature for each condition and output that occur together."""
        condition_keys: list[Ints] = []
        conditions: list[Ints] = []
        feature_keys: list[Ints] = []
        fired: list[Ints] = []
        counts: list[Ints] = []
        suffixes: list[Ints] = []
        leaders: list[Ints] = []
        for link in events.links:
            conditions.append(_number(_condition_keys(link, conditions), condition_keys))
            first = sum(map(len, feature_keys))
            fired.append(_number(_keys(conditions[-1], outputs), feature_keys))
            fires = fired[-1] != ABSENT
            counts.append(np.bincount(fired[-1][fires] - first))
            for related, other in ((suffixes, link.extends), (leaders, link.implies)):
                related.append(np.full(len(counts[-1]), ABSENT, np.int32))
                if other is not None:
                    related[-1][fired[-1][fires] - first] = fired[other][fires]
        keys = np.concatenate(feature_keys)
        problem = Problem(
            events.histories(conditions),
            _features(keys),
            np.concatenate(counts),
            np.concatenate(suffixes),
            leaders=np.concatenate(leaders) if any(link.implies for link in events.links) else None,
        )
        fit = fit_weights(problem, options)
        return cls(condition_keys, keys, fit.weights), fit

    def bets(self, events: Events, *outputs: Ints) -> list[Floats]:
        """Return the bet on one output per event, for each array of outputs."""
        conditions = self._conditions(events)
        histories = events.histories(conditions)
        normalisers = histories.sweep(self._features, np.exp(self.weights))[0][histories.of_event]
        found = []
        for wanted in outputs:
            fired = (_find(self.feature_keys, _keys(met, wanted)) for met in conditions)
            scores = sum(np.where(features == ABSENT, 0, self.weights[features]) for features in fired)
            found.append(np.exp(scores) / normalisers)
        return found

    def distributions(self, events: Events) -> Floats:
        """Return the bets on every output that can come, event after event."""
        sizes = events.sizes[events.links[0].facts]
        starts = np.cumsum(sizes) - sizes
        conditions = np.array(self._conditions(events))
        met, offsets = conditions[conditions != ABSENT], self._features.offsets
        lengths = offsets[met + 1] - offsets[met]
        fired = concatenated_ranges(offsets[met], lengths)
        places = np.repeat(starts[np.nonzero(conditions != ABSENT)[1]], lengths) + self._features.outputs[fired]
        masses = np.exp(np.bincount(places, self.weights[fired], sizes.sum()))
        return masses / np.repeat(np.add.reduceat(masses, starts), sizes)

    def to_arrays(self, prefix: str) -> dict[str, Any]:
        links = {f"{prefix}conditions_{link}": keys for link, keys in enumerate(self.condition_keys)}
        return {**links, f"{prefix}features": self.feature_keys, f"{prefix}weights": self.weights}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], prefix: str, events: Events) -> Self:
        """Rebuild a table for events like these. Compiled loops trust it, so a broken one raises ValueError here."""
        conditions = [arrays[f"{prefix}conditions_{link}"] for link in range(len(events.links))]
        keys, weights = arrays[f"{prefix}features"], arrays[f"{prefix}weights"]
        owners, outputs = np.divmod(keys, 1 << _SHIFT)
        if (
            len(keys) != len(weights)
            or (np.diff(keys) <= 0).any()
            or (owners[0], owners[-1] + 1) != (0, sum(map(len, conditions)))
            or outputs.max() >= events.sizes.max()
        ):
            raise ValueError("the features do not fit together")
        return cls(conditions, keys, weights)

    @cached_property
    def _features(self) -> Features:
        return _features(self.feature_keys)

    def _conditions(self, events: Events) -> list[Ints]:
        conditions: list[Ints] = []
        first = 0
        for link, keys in zip(events.links, self.condition_keys, strict=True):
            places = _find(keys, _condition_keys(link, conditions))
            conditions.append(np.where(places == ABSENT, ABSENT, first + places))
            first += len(keys)
        return conditions


def _keys(higher: Ints, lower: Ints) -> Ints:
    """Pack pairs. A pair with an ABSENT half gives a negative key."""
    return higher.astype(np.int64) << _SHIFT | lower


def _condition_keys(link: Link, conditions: list[Ints]) -> Ints:
    return _keys(np.zeros_like(link.facts) if link.extends is None else conditions[link.extends], link.facts)


def _number(keys: Ints, numbered: list[Ints]) -> Ints:
    """Append the distinct keys to those already numbered, and return each one's number."""
    distinct, places = np.unique(keys[keys >= 0], return_inverse=True)
    numbers = np.full(len(keys), ABSENT, np.int32)
    numbers[keys >= 0] = sum(map(len, numbered)) + places
    numbered.append(distinct)
    return numbers


def _find(keys: Ints, wanted: Ints) -> Ints:
    if not len(keys):
        return np.full(len(wanted), ABSENT)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, ABSENT)


def _features(keys: Ints) -> Features:
    conditions, outputs = np.divmod(keys, 1 << _SHIFT)
    offsets = np.searchsorted(conditions, np.arange(conditions[-1] + 2))
    return Features(offsets.astype(np.int32), outputs.astype(np.int32))
