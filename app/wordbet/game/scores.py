"""How a game declares its scores. Pages, exports, the series and the command line all read that one table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

# A system's scores: a mapping for each subset of the items and for each `Part`, beside the signature.
Summary = Mapping[str, Any]
# The subset that every game has.
ALL = "all"
# In a summary: the scores on all items of each domain, by its name. A text need not have domains.
DOMAINS = "domains"

Format = Literal[
    "number",
    "perplexity",  # A number that may be infinite, and whose mean is geometric.
    "share",
    "count",
    "hits",  # A count of items, which pages also give as a share of them all.
    "counts",  # Several, by name.
    "flag",
]
Layout = Literal["fields", "latex", "details"]


@dataclass(frozen=True)
class Part:
    """Scores that a summary holds once, and not for each subset of the items."""

    key: str
    title: str
    # The names of its scores begin with this, and their keys in the summary do not.
    prefix: str
    # The flag that tells that they are still to come.
    awaited: str


class Mark(NamedTuple):
    """Another score that is printed beside this one, and the footnote that explains it."""

    name: str
    footnote: str


@dataclass(frozen=True)
class Score:
    """One row of a game's table."""

    name: str
    label: str
    meaning: str
    # Only a score with a direction can sort a leaderboard.
    better: Literal["lower", "higher"] | None = None
    format: Format = "number"
    digits: int = 0
    # The summary then also has its name with `_low` and with `_high`.
    has_interval: bool = False
    # It has a column on the leaderboard's page, and in its LaTeX and terminal tables.
    on_board: bool = False
    # The page gives its interval in that column too, with so many digits.
    interval_digits: int | None = None

    # It can be the official order, and a series has its mean.
    is_main: bool = False
    # The score that a series takes for it, from a round that lacks it.
    stand_in: str | None = None
    part: Part | None = None
    # It is no part of the summary, but stands beside it in a leaderboard's row.
    of_row: bool = False
    # It is measured on the whole share, so a domain's row lacks it.
    is_of_whole_share: bool = False
    # It tells how another score came about, and measures no system.
    is_remark: bool = False
    is_self_reported: bool = False
    # A campaign without a test text lacks it.
    needs_text: bool = False
    # Its standard error, where it is estimated.
    error: Mark | None = None
    # A flag that says that it may mislead.
    doubt: Mark | None = None

    # Where the label does not serve: on a submission's page, with a few words below it; in LaTeX; in a terminal.
    full_label: str | None = None
    hint: str | None = None
    latex: str | None = None
    heading: str | None = None

    def __post_init__(self) -> None:
        if self.is_main and self.better != "lower":
            raise ValueError(f"Standings put the lowest first, so {self.name} cannot be a main score.")

    @property
    def key(self) -> str:
        """Its name within its subset or its part."""
        return self.name.removeprefix(self.part.prefix) if self.part else self.name

    @property
    def keys(self) -> tuple[str, ...]:
        """Its key, and those of the ends of any interval."""
        return (self.key, f"{self.key}_low", f"{self.key}_high") if self.has_interval else (self.key,)

    @property
    def kind_of_mean(self) -> str:
        """How a series combines its rounds."""
        return "geometric mean" if self.format == "perplexity" else "mean"

    @property
    def is_of_items(self) -> bool:
        """Whether each subset of the items has it."""
        return not (self.part or self.of_row)


@dataclass(frozen=True)
class ScoreTable:
    """A game's scores, in the order in which a leaderboard shows them."""

    scores: tuple[Score, ...]
    # The name and the label of each subset of the items.
    subsets: Mapping[str, str]
    # The count of a subset's items.
    size: str = "items"
    # It orders the systems that have no main score, and lower is better.
    fallback: str | None = None
    # What may differ between systems, so that only the main score compares.
    incomparable_across: str = ""
    # Flags in a row's details that are printed beside its name, and change nothing in the order.
    badges: tuple[Score, ...] = ()
    # The order that a release gave a layout. A score that is not named follows those that are.
    released_orders: Mapping[Layout, Sequence[str]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Score:
        return self._by_name[name]

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    @cached_property
    def _by_name(self) -> dict[str, Score]:
        return {score.name: score for score in self.scores}

    @property
    def main_scores(self) -> list[Score]:
        return [score for score in self.scores if score.is_main]

    @property
    def parts(self) -> list[Part]:
        return list(dict.fromkeys(score.part for score in self.scores if score.part))

    def in_order_of(self, layout: Layout) -> list[Score]:
        names = in_released_order(self._by_name, self.released_orders.get(layout, ()))
        return [self[name] for name in names]


def finite_or_none(value: Any) -> float | None:
    """JSON has no infinity, so a summary holds None for an infinite or undefined score."""
    return float(value) if math.isfinite(value) else None


def in_released_order(names: Iterable[str], released: Sequence[str]) -> list[str]:
    """Keep the names that a release had in their places, since users' scripts may count columns. New ones follow."""
    places = {name: place for place, name in enumerate(released)}
    return sorted(names, key=lambda name: places.get(name, len(places)))
