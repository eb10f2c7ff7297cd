"""Progress of long work. The command line draws it, a worker stores it, and by default nobody listens."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Step = TypeVar("Step")
# Called with (what, done, total). It may raise, to cancel the work.
Listener = Callable[[str, float, float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


class Counting(str):
    """The name of work whose steps are things that a user knows, so that its rate is worth showing."""

    unit: str

    def __new__(cls, what: str, unit: str) -> "Counting":
        named = super().__new__(cls, what)
        named.unit = unit
        return named


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send this thread's progress to `listener`; None mutes it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(what: str, done: float, total: float) -> None:
    if listener := _listener.get():
        listener(what, done, total)


def track(what: str, steps: Collection[Step]) -> Iterator[Step]:
    for done, step in enumerate(steps):
        report(what, done, len(steps))
        yield step
    report(what, len(steps), len(steps))
