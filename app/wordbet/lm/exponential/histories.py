"""Normalisers and expected counts, in time proportional to the features."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel

ABSENT = -1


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
    of_event: Ints

    @classmethod
    def gather(cls, priors: NDArray[Any], columns: list[Ints]) -> Self:
        """Merge the events' chains, which come as one column per link."""
        of_event = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            span = int(column.max()) + 2
            _, of_event = np.unique(of_event * span + column + 1, return_inverse=True)
        counts = np.bincount(of_event)
        chains = np.empty((len(counts), len(columns)), np.int32)
        for link, column in enumerate(columns):
            chains[of_event, link] = column
        return cls(np.asarray(priors, np.float32), chains, counts.astype(np.float64), of_event)

    def sweep(self, features: Features, factors: Floats) -> tuple[Floats, Floats]:
        """Return each history's normaliser and each feature's expected count, for the factors exp(weight)."""
        return _sweep(self.priors, self.chains, self.counts, features.offsets, features.outputs, factors)


@kernel
def _sweep(
    priors: NDArray[Any], chains: Ints, counts: Floats, offsets: Ints, outputs: Ints, factors: Floats
) -> tuple[Floats, Floats]:
    """Walk the tree of chains depth first. Entering or leaving a condition touches only its own features."""
    histories, links = chains.shape
    width = priors.shape[1]
    normalisers = np.empty(histories)
    expected = np.zeros(len(factors))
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
                    expected[feature] += bets[output] * demand + (surplus[output] - surplus_before[link, place])
                    surplus[output] += (bets[output] - bets_before[link, place]) * demand
                    bets[output] = bets_before[link, place]
    return normalisers, expected
