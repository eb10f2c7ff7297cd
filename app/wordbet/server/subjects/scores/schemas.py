"""Wiring: the shape that replies and queries get from the games' tables of scores. Null is infinite or undefined."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from wordbet.game.bytes import scores as of_bytes
from wordbet.game.scores import Score
from wordbet.game.words import scores as of_words

_TABLES = (of_words.SCORES, of_bytes.SCORES)
_SCORES = [score for table in _TABLES for score in table.in_order_of("fields")]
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
    (score for score in _SCORES if score.is_of_items),
    "Each game has its own, and a rank-only submission lacks some. `_low` and `_high` bound a 95% interval.",
    total=False,
)
WindowScores: Any = _shape(
    "WindowScores",
    (score for score in _SCORES if score.part is of_words.WINDOWS),
    "With `mean_only`, the system may have steered its sample, and the ranks' scores but their mean are null.",
    total=True,
)


class SubmissionScores(TypedDict):
    all: ItemScores
    known: NotRequired[ItemScores]
    windows: NotRequired[WindowScores | None]
    domains: NotRequired[dict[str, ItemScores]]
    share: str
    signature: str
    warnings: list[str]


DETAILS_TO_SORT_BY = ("team", "system", "submitted_at")
_SORT_KEYS = (*(score.name for table in _TABLES for score in table.scores if score.better), *DETAILS_TO_SORT_BY)
SortKey: Any = Literal[_SORT_KEYS]
Subset: Any = Literal[tuple(subset for table in _TABLES for subset in table.subsets)]
