"""Features whose conditions are any nested facts about the history: words, classes, or both."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from wordbet.base.arrays import Floats, Ints, concatenated_ranges
from wordbet.base.pairs import ABSENT, number_pairs
from wordbet.lm.exponential.histories import Features, Histories
from wordbet.lm.exponential.objective import Problem
from wordbet.lm.exponential.optimiser import Fit, fit_in_parts, fit_weights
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
    """What is known before each event, as links.

    The first link's fact is also the row of `sizes`, which says how many outputs can come.
    """

    links: list[Link]
    sizes: Ints

    @property
    def size_rows(self) -> Ints:
        return self.links[0].facts

    def histories(self, conditions: list[Ints]) -> tuple[Histories, Ints]:
        """Merge the events that meet the same conditions, under a flat prior on the outputs that can come."""
        can_come = np.arange(self.sizes.max()) < self.sizes[:, None]
        return Histories.gather(can_come, [self.size_rows, *conditions])


@dataclass(frozen=True)
class FeatureTable:
    """The features of one exponential model, and their weights."""

    condition_keys: list[Ints]  # per link, sorted: the condition extended, and the fact
    feature_keys: Ints  # sorted: the condition, and the output
    weights: Floats

    @classmethod
    def train(cls, events: Events, outputs: Ints, options: ExponentialOptions) -> tuple[Self, Fit]:
        """Fit a feature for each condition and output that occur together."""
        condition_keys, feature_keys, problem = _problem_of(events, outputs)
        is_by_class = len(events.sizes) > 1
        fit = fit_in_parts(problem, options) if is_by_class else fit_weights(problem, options)
        return cls(condition_keys, feature_keys, fit.weights), fit

    def bets(self, events: Events, *outputs: Ints) -> list[Floats]:
        """Return the bet on one output per event, for each array of outputs."""
        conditions = self._conditions(events)
        histories, of_event = events.histories(conditions)
        history_normalisers, _ = histories.sweep(self._features, np.exp(self.weights))
        normalisers = history_normalisers[of_event]
        found = []
        for wanted in outputs:
            fired = (_find(self.feature_keys, _keys(met, wanted)) for met in conditions)
            scores = sum(np.where(features == ABSENT, 0, self.weights[features]) for features in fired)
            found.append(np.exp(scores) / normalisers)
        return found

    def distributions(self, events: Events) -> Floats:
        """Return the bets on every output that can come, event after event."""
        sizes = events.sizes[events.size_rows]
        starts = np.cumsum(sizes) - sizes  # of each event's bets, in the result
        conditions = np.array(self._conditions(events))  # a row for each link, a column for each event
        is_met = conditions != ABSENT
        met = conditions[is_met]
        _, event_of_met = np.nonzero(is_met)

        offsets = self._features.offsets
        feature_counts = offsets[met + 1] - offsets[met]
        fired = concatenated_ranges(offsets[met], feature_counts)
        places = np.repeat(starts[event_of_met], feature_counts) + self._features.outputs[fired]

        scores = np.bincount(places, self.weights[fired], sizes.sum())
        masses = np.exp(scores)
        normalisers = np.add.reduceat(masses, starts)
        return masses / np.repeat(normalisers, sizes)

    def to_arrays(self, prefix: str) -> dict[str, Any]:
        """Return the arrays to store, each under a name that starts with `prefix`."""
        links = {f"{prefix}conditions_{link}": keys for link, keys in enumerate(self.condition_keys)}
        return {**links, f"{prefix}features": self.feature_keys, f"{prefix}weights": self.weights}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], prefix: str, events: Events) -> Self:
        """Rebuild a table for events like these. Compiled loops trust it, so a broken one raises ValueError here."""
        conditions = [arrays[f"{prefix}conditions_{link}"] for link in range(len(events.links))]
        keys = arrays[f"{prefix}features"]
        weights = arrays[f"{prefix}weights"]
        owners, outputs = _halves(keys)
        last_condition = sum(map(len, conditions)) - 1
        if (
            len(keys) != len(weights)
            or (np.diff(keys) <= 0).any()
            or owners[0] != 0
            or owners[-1] != last_condition
            or outputs.max() >= events.sizes.max()
        ):
            raise ValueError("the features do not fit together")
        return cls(conditions, keys, weights)

    @cached_property
    def _features(self) -> Features:
        return _features(self.feature_keys)

    def _conditions(self, events: Events) -> list[Ints]:
        """Return, for each link, the condition that each event meets; ABSENT if training never saw it."""
        conditions: list[Ints] = []
        first = 0
        for link, keys in zip(events.links, self.condition_keys, strict=True):
            places = _find(keys, _keys(_extended(link, conditions), link.facts))
            conditions.append(np.where(places == ABSENT, ABSENT, first + places))
            first += len(keys)
        return conditions


def _problem_of(events: Events, outputs: Ints) -> tuple[list[Ints], Ints, Problem]:
    """Return the keys of each link's conditions, those of all features, and what to fit."""
    # Each list has one array a link. These have a value for each event:
    conditions: list[Ints] = []
    fired: list[Ints] = []
    # And these for each of the link's conditions or features:
    condition_keys: list[Ints] = []
    feature_keys: list[Ints] = []
    counts: list[Ints] = []
    suffixes: list[Ints] = []
    leaders: list[Ints] = []
    for link in events.links:
        _, link_conditions = _number(_extended(link, conditions), link.facts, condition_keys)
        conditions.append(link_conditions)
        first_feature = sum(map(len, feature_keys))
        first_events, link_fired = _number(link_conditions, outputs, feature_keys)
        fired.append(link_fired)
        counts.append(np.bincount(link_fired[link_fired != ABSENT] - first_feature))
        unrelated = np.full(len(first_events), ABSENT, np.int32)
        suffixes.append(unrelated if link.extends is None else fired[link.extends][first_events])
        leaders.append(unrelated if link.implies is None else fired[link.implies][first_events])

    keys = np.concatenate(feature_keys)
    histories, _ = events.histories(conditions)
    has_two_chains = any(link.implies for link in events.links)
    problem = Problem(
        histories,
        _features(keys),
        np.concatenate(counts),
        np.concatenate(suffixes),
        leaders=np.concatenate(leaders) if has_two_chains else None,
    )
    return condition_keys, keys, problem


def _keys(higher: Ints, lower: Ints) -> Ints:
    """Pack pairs. A pair with an ABSENT half gives a negative key."""
    return higher.astype(np.int64) << _SHIFT | lower


def _halves(keys: Ints) -> tuple[Ints, Ints]:
    """Unpack pairs."""
    return np.divmod(keys, 1 << _SHIFT)


def _extended(link: Link, conditions: list[Ints]) -> Ints:
    """Return, for each event, the condition that the link's fact extends."""
    return np.zeros_like(link.facts) if link.extends is None else conditions[link.extends]


def _number(higher: Ints, lower: Ints, numbered: list[Ints]) -> tuple[Ints, Ints]:
    """Append the distinct pairs' keys to those already numbered. Return each one's first event, and each event's."""
    first_events, numbers = number_pairs(higher, lower)
    numbers[numbers != ABSENT] += sum(map(len, numbered))
    numbered.append(_keys(higher[first_events], lower[first_events]))
    return first_events, numbers


def _find(keys: Ints, wanted: Ints) -> Ints:
    """Return the position of each wanted key among the sorted `keys`, or ABSENT."""
    if not len(keys):
        return np.full(len(wanted), ABSENT)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, ABSENT)


def _features(keys: Ints) -> Features:
    conditions, outputs = _halves(keys)
    condition_count = conditions[-1] + 1
    offsets = np.searchsorted(conditions, np.arange(condition_count + 1))
    return Features(offsets.astype(np.int32), outputs.astype(np.int32))
