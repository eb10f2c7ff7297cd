"""Wiring: the shape that replies and queries get from the game's table of scores. Null is infinite or undefined."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from wordbet.game.scores import Score
from wordbet.game.words.scores import SCORES, WINDOWS

_TYPES = {"count": int, "hits": int, "counts": dict[str, int], "flag": bool}


def _shape(name: str, scores: Iterable[Score], description: str, *, total: bool) -> Any:
    fields = {key: _TYPES.get(score.format, float | None) for score in scores for key in score.keys}
    # Type checkers know only a TypedDict whose fields are written out.
    make_type: Callable[..., Any] = TypedDict  # type: ignore[assignment]
    shape = make_type(name, fields, total=total)
    shape.__doc__ = description
    return shape


ItemScores: Any = _shape(
    "ItemScores",
    (score for score in SCORES.in_order_of("fields") if score.is_of_items),
    "Scores that need bets are absent for a rank-only submission. `_low` and `_high` bound a 95% interval.",
    total=False,
)
WindowScores: Any = _shape(
    "WindowScores",
    (score for score in SCORES.in_order_of("fields") if score.part is WINDOWS),
    "With `mean_only`, the system may have steered its sample, and the ranks' scores but their mean are null.",
    total=True,
)


class SubmissionScores(TypedDict):
    all: ItemScores
    known: ItemScores
    domains: NotRequired[dict[str, ItemScores]]
    windows: WindowScores | None
    share: str
    signature: str
    warnings: list[str]


_SORT_KEYS = (*(score.name for score in SCORES.scores if score.better), "team", "system", "submitted_at")
SortKey: Any = Literal[_SORT_KEYS]
Subset: Any = Literal[tuple(SCORES.subsets)]
