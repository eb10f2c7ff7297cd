"""Normalisers and expected counts, in time proportional to the features."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints, spaced_cuts
from wordbet.base.compiled import kernel
from wordbet.base.pairs import ABSENT, number_pairs
from wordbet.base.threads import do_in_threads

# A thread sweeps at least so many histories at a time. The sums do not depend on the number of threads.
PART_HISTORIES = 30_000


@dataclass(frozen=True)
class Features:
    """A feature is a condition on the history, and an output. Condition c has features `offsets[c]:offsets[c + 1]`."""

    offsets: Ints
    outputs: Ints

    def __len__(self) -> int:
        return len(self.outputs)


@dataclass(frozen=True)
class Histories:
    """The distinct histories of a text, sorted so that neighbours share their general conditions.

    A chain is a row of `priors`, then the conditions that the history meets, general ones first, or ABSENT.
    """

    priors: NDArray[Any]  # the unnormalised bets on the outputs before any feature counts
    chains: Ints
    counts: Floats

    @classmethod
    def gather(cls, priors: NDArray[Any], columns: list[Ints]) -> tuple[Self, Ints]:
        """Merge the events' chains, which come as one column per link. Also return each event's history."""
        of_event = np.zeros(len(columns[0]), np.int32)
        for column in columns:
            first_events, of_event = number_pairs(of_event, column - ABSENT)
        chains = np.column_stack([column[first_events] for column in columns]).astype(np.int32)
        return cls(np.asarray(priors, np.float32), chains, np.bincount(of_event).astype(np.float64)), of_event

    def sweep(self, features: Features, factors: Floats) -> tuple[Floats, Floats]:
        """Return each history's normaliser and each feature's expected count, for the factors exp(weight)."""
        normalisers = np.empty(len(self.counts))
        expected = np.zeros(len(factors))
        general_features = features.offsets[self._last_general_condition + 1]

        def sweep_part(part: slice) -> Floats:
            # All parts meet the most general conditions, so each adds to a copy of its own.
            general = np.zeros(general_features)
            own = (self.chains[part], self.counts[part], normalisers[part])
            _sweep(self.priors, *own, features.offsets, features.outputs, factors, general, expected)
            return general

        for general in do_in_threads(sweep_part, self._parts):
            expected[:general_features] += general
        return normalisers, expected

    @cached_property
    def _last_general_condition(self) -> int:
        return int(self.chains[:, 1].max())

    @cached_property
    def _parts(self) -> list[slice]:
        """Cut the histories where their second condition changes.

        Every later condition implies that one, so two parts share only the first, and their threads need no lock.
        """
        if len(self.priors) > 1 or self.chains.shape[1] < 3:
            return [slice(None)]
        changes = 1 + np.flatnonzero(np.diff(self.chains[:, 2]))
        cuts = spaced_cuts(changes, len(self.chains), PART_HISTORIES)
        return list(starmap(slice, pairwise(cuts)))


@kernel
def _sweep(
    priors: NDArray[Any],
    chains: Ints,
    counts: Floats,
    normalisers: Floats,
    offsets: Ints,
    outputs: Ints,
    factors: Floats,
    general_expected: Floats,
    expected: Floats,
) -> None:
    """Walk the tree of chains depth first. Entering or leaving a condition touches only its own features."""
    histories, links = chains.shape
    width = priors.shape[1]
    bets = np.empty(width)
    # What deeper conditions have added to each output's expected count.
    surplus = np.zeros(width)
    bets_before = np.empty((links, width))
    surplus_before = np.empty((links, width))
    totals = np.empty(links)
    # The sum of count / normaliser over the histories below each open link.
    demands = np.zeros(links)
    shared = 0
    for history in range(histories):
        if shared == 0:
            totals[0] = 0.0
            for place in range(width):
                bets[place] = priors[chains[history, 0], place]
                totals[0] += bets[place]
        for link in range(max(shared, 1), links):
            condition = chains[history, link]
            total = totals[link - 1]
            if condition != ABSENT:
                first = offsets[condition]
                for place in range(offsets[condition + 1] - first):
                    feature = np.uint64(first + place)
                    output = np.uint64(outputs[feature])
                    before = bets[output]
                    bets_before[link, place] = before
                    surplus_before[link, place] = surplus[output]
                    bets[output] = before * factors[feature]
                    total += bets[output] - before
            totals[link] = total
            demands[link] = 0.0
        normalisers[history] = totals[links - 1]
        demands[links - 1] += counts[history] / totals[links - 1]

        shared = 0
        while history + 1 < histories and chains[history + 1, shared] == chains[history, shared]:
            shared += 1
        for link in range(links - 1, max(shared, 1) - 1, -1):
            condition = chains[history, link]
            demand = demands[link]
            demands[link - 1] += demand
            if condition != ABSENT:
                first = offsets[condition]
                for place in range(offsets[condition + 1] - first):
                    feature = np.uint64(first + place)
                    output = np.uint64(outputs[feature])
                    mass = bets[output] * demand + (surplus[output] - surplus_before[link, place])
                    if link == 1:
                        general_expected[feature] += mass
                    else:
                        expected[feature] += mass
                    surplus[output] += (bets[output] - bets_before[link, place]) * demand
                    bets[output] = bets_before[link, place]
