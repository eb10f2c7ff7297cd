"""The convergence curves of Jardino et al., and Clarkson and Robinson's histogram."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.words.rows import CUTS, ItemRows

_POINTS = 200
_BINS = 100


def perplexity_by_items(rows: ItemRows) -> tuple[Ints, Floats]:
    """Return evenly spaced counts n, and PP_Sh of the first n items."""
    spaced = np.ceil(np.linspace(0, len(rows), _POINTS + 1)).astype(np.int64)
    counts = np.unique(spaced)[1:]
    with np.errstate(divide="ignore", over="ignore"):
        log_sums = np.cumsum(np.log(rows.bets))
        return counts, np.exp(-log_sums[counts - 1] / counts)


def perplexity_by_list_length(rows: ItemRows) -> tuple[Ints, Floats]:
    """Return lengths m up to that of the longest list, and PP_Sh with every list cut to its first m words."""
    longest = rows.lengths.max(initial=0)
    is_shorter = longest > CUTS
    lengths = np.append(CUTS[is_shorter], longest)
    with np.errstate(all="ignore"):
        log_bets = np.log(np.column_stack([rows.cut_bets[:, is_shorter], rows.bets]))
        return lengths, np.exp(-log_bets.sum(axis=0) / len(rows))


def bet_histogram(rows: ItemRows) -> tuple[Floats, Ints]:
    """Return the edges and counts of log2 bets. Zero bets have no logarithm, and are left out."""
    log_bets = np.log2(rows.bets[rows.bets > 0])
    counts, edges = np.histogram(log_bets, _BINS, range=(log_bets.min(initial=-1), 0))
    return edges, counts
