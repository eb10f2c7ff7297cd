"""The statistics of many windows' ranks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.game.statistics import mean_interval
from wordbet.game.words.windows.rules import WindowRank
from wordbet.game.words.windows.steering import drawn_word_cost

# Alain and Boëffard's first mode is the ranks below this.
FIRST_MODE = 200_000
# The scores that are still given if a service may have steered its draws.
_OF_THE_MEAN = ("windows", "mean_rank", "mean_rank_low", "mean_rank_high")


def summarise_windows(ranks: Floats, censored: Bools) -> dict[str, Any]:
    """Return the scores of a set of windows.

    A censored window counts with the rank that it carries, `max_rank`, and is never in the first mode.
    """
    ranks = np.asarray(ranks, np.float64)
    censored = np.asarray(censored, bool)
    in_first_mode = (ranks < FIRST_MODE) & ~censored
    return {
        "windows": len(ranks),
        **_mean_with_interval("mean_rank", ranks),
        "median_rank": float(np.median(ranks)) if len(ranks) else None,
        "mean_log_rank": _mean(np.log2(ranks)),
        "censored_share": _mean(censored),
        **_mean_with_interval("first_mode_mean_rank", ranks[in_first_mode]),
        "first_mode_share": _mean(in_first_mode),
    }


def summarise_ranks(found: Sequence[WindowRank], *, mean_only: bool = False) -> dict[str, Any]:
    """Return the scores of `summarise_windows`, whether ranks are estimated, and what that may do to their mean.

    With `mean_only`, every score of the ranks but their mean is None.
    """
    ranks = np.array([window.rank for window in found])
    censored = np.array([window.censored for window in found])
    errors = [window.standard_error for window in found if window.standard_error is not None]
    scores = summarise_windows(ranks, censored)
    if mean_only:
        scores = {name: score if name in _OF_THE_MEAN else None for name, score in scores.items()}
    return {
        **scores,
        "estimated": bool(errors),
        "estimation_error": math.hypot(*errors) / len(found) if errors else None,
        "mean_only": mean_only,
        "drawn_word_cost": drawn_word_cost(found),
    }


def rank_histogram(ranks: Floats | Sequence[float], bins_per_decade: int = 4) -> tuple[Floats, Ints]:
    """Return the edges of logarithmic bins, from rank 1 to beyond the largest, and the windows in each."""
    decades = np.log10(np.max(ranks, initial=1))
    bins = int(decades * bins_per_decade + 1e-9) + 1
    edges = 10 ** (np.arange(bins + 1) / bins_per_decade)
    counts, _ = np.histogram(ranks, edges)
    return edges, counts


def _mean(values: Floats | Bools) -> float | None:
    return float(values.mean()) if len(values) else None


def _mean_with_interval(name: str, ranks: Floats) -> dict[str, float | None]:
    low, high = mean_interval(ranks) if len(ranks) else (None, None)
    return {name: _mean(ranks), f"{name}_low": low, f"{name}_high": high}
