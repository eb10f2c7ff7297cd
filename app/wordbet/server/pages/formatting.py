"""Numbers and dates as pages show them."""

from collections.abc import Iterable

from jinja2 import Undefined

ABSENT = "–"


def number(value: float | Undefined | None, digits: int = 0) -> str:
    if value is None or isinstance(value, Undefined):
        return ABSENT
    return f"{value:,.{digits}f}" if abs(value) < 1e12 else f"{value:.2e}"


def percent(value: float | Undefined | None) -> str:
    return ABSENT if value is None or isinstance(value, Undefined) else f"{value:.1%}"


def bet(value: float | None) -> str:
    return ABSENT if value is None else f"{value:.3g}"


def spans(positions: Iterable[int]) -> str:
    """Write 1, 2, 3, 7 as "1–3, 7"."""
    runs: list[list[int]] = []
    for position in positions:
        if runs and position == runs[-1][-1] + 1:
            runs[-1].append(position)
        else:
            runs.append([position])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
