"""Numbers and dates as pages show them."""

from bisect import bisect_right
from collections.abc import Sequence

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


def spans(positions: Sequence[int]) -> str:
    """Write 1, 2, 3, 7 as "1–3, 7". They rise."""
    runs = []
    start = 0
    while start < len(positions):
        # Within a run, a position less its index stays the same, so a long run costs no more than a short one.
        first = positions[start]
        end = bisect_right(range(len(positions)), first - start, lo=start, key=lambda index: positions[index] - index)
        runs.append(f"{first}–{positions[end - 1]}" if end - start > 1 else str(first))
        start = end
    return ", ".join(runs)
