"""What a user should hear from library code that is no error. The command line prints it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

NOTICES = logging.getLogger("wordbet.notices")
WARNING = "Warning: "

# What goes before each warning, and those so far.
_collection: ContextVar[tuple[str, list[str]] | None] = ContextVar("collected_warnings", default=None)
_withheld: ContextVar[list[str] | None] = ContextVar("withheld_notices", default=None)


def notify(message: str) -> None:
    withheld = _withheld.get()
    if withheld is None:
        NOTICES.info("%s", message)
    else:
        withheld.append(message)


def notify_of(warnings: Iterable[str]) -> None:
    prefix, collected = _collection.get() or ("", [])
    for warning in warnings:
        collected.append(prefix + warning)
        notify(WARNING + prefix + warning)


@contextmanager
def collecting_warnings(about: str | None = None) -> Iterator[list[str]]:
    """Yield a list that gets this thread's warnings too. Each then names what it is `about`."""
    collected: list[str] = []
    token = _collection.set((f"{about}: " if about else "", collected))
    try:
        yield collected
    finally:
        _collection.reset(token)


@contextmanager
def withholding_notices() -> Iterator[list[str]]:
    """Yield a list that gets this thread's notices instead of the log. They are for a user who is elsewhere."""
    withheld: list[str] = []
    token = _withheld.set(withheld)
    try:
        yield withheld
    finally:
        _withheld.reset(token)
