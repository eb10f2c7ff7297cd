"""Runs of numbers, written briefly."""

from bisect import bisect_right
from collections.abc import Sequence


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
