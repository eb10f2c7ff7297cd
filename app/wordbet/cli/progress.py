"""Progress on standard error: bars on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from wordbet.base.progress import Counting, listening
from wordbet.cli.output import note

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BETWEEN_LINES = 10
# A rate over less time says little.
_LEAST_SECONDS = 1


@dataclass
class _Start:
    """Where some work stood when it was first reported, which after an interruption is not at 0."""

    moment: float
    done: float
    bar: "TaskID | None" = None


class Bars:
    """A listener. Bars are shown only while work is under way."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last_line = clock()
        self._starts: dict[str, _Start] = {}
        self._is_showing = False

    def __call__(self, what: str, done: float, total: float) -> None:
        if done >= total:
            self._finish(what, done)
            return
        now = self._clock()
        start = self._starts.setdefault(what, _Start(now, done))
        if self._display.console.is_terminal:
            if start.bar is None:
                self._is_showing = True
                self._display.start()
                start.bar = self._display.add_task(what, state="")
            self._display.update(start.bar, completed=done, total=total, state=self._state(what, done, total))
        elif now - self._last_line > _SECONDS_BETWEEN_LINES and done:
            self._last_line = now
            note(f"{what}: {self._state(what, done, total)}")

    def close(self) -> None:
        if self._is_showing:
            self._is_showing = False
            self._display.stop()

    @cached_property
    def _display(self) -> "Progress":
        """Made on first use, so that a command which reports no progress does not wait for these imports."""
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        name = TextColumn("{task.description}", markup=False)
        columns = name, BarColumn(bar_width=20), TextColumn("{task.fields[state]}")
        return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty())

    def _state(self, what: str, done: float, total: float) -> str:
        parts = [f"{done / total:.0%}"]
        if isinstance(what, Counting):
            parts.append(f"{done:,.0f} of {total:,.0f} {what.unit}")
            if rate := self._rate(self._starts[what], done):
                parts += [f"{_rounded(rate)} a second", f"{_duration((total - done) / rate)} left"]
        return ", ".join(parts)

    def _finish(self, what: str, done: float) -> None:
        start = self._starts.pop(what, None)
        if start is None:
            return
        if start.bar is not None:
            self._display.remove_task(start.bar)
        if not self._starts:
            self.close()
        if isinstance(what, Counting) and (rate := self._rate(start, done)):
            spent = _duration(self._clock() - start.moment)
            note(f"{what}: {done - start.done:,.0f} {what.unit} in {spent}, {_rounded(rate)} a second")

    def _rate(self, start: _Start, done: float) -> float | None:
        seconds = self._clock() - start.moment
        return (done - start.done) / seconds if seconds >= _LEAST_SECONDS else None


@contextmanager
def progress_bars() -> Iterator[None]:
    bars = Bars()
    try:
        with listening(bars):
            yield
    finally:
        bars.close()


def _rounded(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
