"""What the rank of a window is."""

from dataclasses import dataclass
from typing import Literal

from wordbet.base.errors import WordbetError

LONGEST_WINDOW = 5
# Costs this close to the answer's, in nats, are tied with it.
TIE = 1e-5
# No bet that a double can hold costs more.
DEAREST_EDGE = 750.0


@dataclass(frozen=True)
class WindowRules:
    """What a rank counts, and the limits beyond which a window is censored."""

    max_rank: int = 7_000_000
    query_budget: int | None = None  # distinct paths that a search may expand
    count: Literal["sequences", "paths"] = "sequences"

    def __post_init__(self) -> None:
        budget_too_low = self.query_budget is not None and self.query_budget < 1
        if self.max_rank < 1 or budget_too_low:
            raise WordbetError("The largest rank and the query budget must be at least 1.")


@dataclass(frozen=True)
class WindowRank:
    rank: float  # `max_rank` if censored
    censored: bool
    standard_error: float | None = None  # of an estimated rank only
    # Of a sampled rank only: what each of the answer's words but the last cost in its draw.
    word_costs: tuple[float, ...] = ()

    @property
    def estimated(self) -> bool:
        return self.standard_error is not None


def censored(rules: WindowRules) -> WindowRank:
    """Return the rank of a window whose answer was not found within the limits."""
    return WindowRank(float(rules.max_rank), censored=True)


def rank_from(better: int, not_worse: int, rules: WindowRules) -> WindowRank:
    """Return the answer's rank, which is the middle one among its ties.

    `not_worse` includes the better sequences, the tied ones and the answer itself.
    """
    rank = (1 + better + not_worse) / 2
    if rank > rules.max_rank:
        return censored(rules)
    return WindowRank(float(rank), censored=False)


def check_length(length: int) -> None:
    if not 1 <= length <= LONGEST_WINDOW:
        raise WordbetError(f"A window has 1 to {LONGEST_WINDOW} words, but one has {length}.")
