"""What weights are fitted to."""

from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np

from wordbet.base.arrays import Floats, Ints, concatenated_ranges, offsets_of, spaced_cuts
from wordbet.base.pairs import ABSENT
from wordbet.lm.exponential.histories import Features, Histories

# A smaller problem would spend its time in Python.
LEAST_HISTORIES = 10_000


@dataclass(frozen=True)
class Problem:
    """Arrays have one value per feature. A feature that the text lacks keeps a weight of zero."""

    histories: Histories
    features: Features
    counts: Ints
    suffixes: Ints  # an earlier feature that fires whenever this one does, or ABSENT
    prior_factors: Floats | None = None  # fixed, and free of penalty
    # Only where an event fires two chains of suffixes: a feature's like in the more general chain, or ABSENT.
    leaders: Ints | None = None

    def independent_runs(self) -> list[slice]:
        """Cut the histories where their most general condition changes. Only for one chain, and no prior factors."""
        chains = self.histories.chains
        changes = 1 + np.flatnonzero(np.diff(chains[:, 1]))
        return list(starmap(slice, pairwise(spaced_cuts(changes, len(chains), LEAST_HISTORIES))))

    def part(self, run: slice) -> tuple["Problem", Ints]:
        """Return the problem of one of the `independent_runs`, and the numbers that its features have here."""
        chains = self.histories.chains[run].copy()
        met = chains[:, 1:]
        conditions = np.unique(met[met != ABSENT])
        chains[:, 1:] = _renumbered(met, conditions)
        offsets = self.features.offsets
        sizes = offsets[conditions + 1] - offsets[conditions]
        kept = concatenated_ranges(offsets[conditions], sizes)
        problem = Problem(
            Histories(self.histories.priors, chains, self.histories.counts[run]),
            Features(offsets_of(sizes).astype(np.int32), self.features.outputs[kept]),
            self.counts[kept],
            _renumbered(self.suffixes[kept], kept),
        )
        return problem, kept


def _renumbered(numbers: Ints, kept: Ints) -> Ints:
    return np.where(numbers == ABSENT, ABSENT, np.searchsorted(kept, numbers)).astype(np.int32)
