"""Wordbet: a referee for language models, and evaluation campaigns.

`evaluate` and `score` are imported on first use, so that importing this package takes no time.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wordbet.python_api import evaluate, score

__all__ = ["evaluate", "score"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'wordbet' has no attribute {name!r}")
    from wordbet import python_api

    return getattr(python_api, name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
