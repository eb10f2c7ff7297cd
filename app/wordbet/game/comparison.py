"""Which differences between systems are real."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Bools, Floats
from wordbet.game.statistics import paired_p_values


@dataclass(frozen=True)
class Outcomes:
    """One system's results on items that every compared system shares."""

    log_bets: Floats  # NaN if rank-only
    log_ranks: Floats

    @property
    def has_bets(self) -> bool:
        """Whether every answer got a bet above zero."""
        return bool(np.isfinite(self.log_bets).all())

    def select(self, items: Bools) -> "Outcomes":
        return Outcomes(self.log_bets[items], self.log_ranks[items])


def pairwise_p_values(systems: Sequence[Outcomes]) -> Floats:
    """Test each pair on ln bet, or on log2 rank if either system is rank-only or has a zero bet."""
    if not systems:
        return np.ones((0, 0))
    betting = [index for index, system in enumerate(systems) if system.has_bets]
    if len(betting) == len(systems):
        return paired_p_values(np.array([system.log_bets for system in systems]))
    p_values = paired_p_values(np.array([system.log_ranks for system in systems]))
    if betting:
        log_bets = np.array([systems[index].log_bets for index in betting])
        p_values[np.ix_(betting, betting)] = paired_p_values(log_bets)
    return p_values
