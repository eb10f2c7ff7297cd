"""Whether a service may have steered the draws of its sampled searches.

By betting on hopeless words first, it can keep real rivals from being drawn. Most of its ranks then fall and a few
soar, which leaves only their mean fair, but for censoring. It shows in what the answers' words cost in the draws.
"""

import math
from collections.abc import Sequence

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.game.words.windows.rules import WindowRank

# In nats. Windows are not items, so an honest model's costs on the two may differ by more than chance.
_MARGIN = 1.0
_STANDARD_ERRORS = 3


def drawn_word_cost(found: Sequence[WindowRank]) -> float | None:
    """Return the mean cost of the answers' words at the depth where it is highest; None if no window has costs."""
    return max((float(costs.mean()) for costs in _costs_by_depth(found)), default=None)


def may_have_steered(found: Sequence[WindowRank], pp_sh: float | None, items: float = math.inf) -> bool:
    """Tell whether the answers' words cost more in the draws than a PP_Sh on so many items accounts for.

    Windows without costs are not judged. If there are others, and no finite PP_Sh to hold them against, it may have.
    """
    by_depth = _costs_by_depth(found)
    if pp_sh is None or not math.isfinite(pp_sh):
        return bool(by_depth)
    return any(costs.mean() > math.log(pp_sh) + _MARGIN + _left_to_chance(costs, items) for costs in by_depth)


def _costs_by_depth(found: Sequence[WindowRank]) -> list[Floats]:
    depths = max((len(window.word_costs) for window in found), default=0)
    return [
        np.array([window.word_costs[depth] for window in found if depth < len(window.word_costs)])
        for depth in range(depths)
    ]


def _left_to_chance(costs: Floats, items: float) -> float:
    """Return three standard errors of the gap between the mean cost and ln PP_Sh, or more if the windows are few."""
    from scipy.special import ndtr, stdtrit

    windows = len(costs)
    if windows < 2:
        return math.inf
    # For an honest model, items' costs spread as the windows' do. Their own is unbounded, so a cheat could widen it.
    standard_error = costs.std(ddof=1) * math.sqrt(1 / windows + 1 / items)
    students_factor = stdtrit(windows - 1, ndtr(_STANDARD_ERRORS))
    return float(students_factor * standard_error)
