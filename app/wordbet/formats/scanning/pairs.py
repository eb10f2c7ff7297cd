"""Cutting lines of `word:bet` pairs."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.scanning.bits import Bytes, U, find_any, scanner
from wordbet.base.scanning.decimals import read_decimal

_TAB, _NEWLINE, _SPACE, _COMMA, _COLON = b"\t\n ,:"


@scanner
def scan_pairs(data: Bytes, line_ends: Ints, starts: Ints, colons: Ints, ends: Ints, values: Floats) -> tuple[int, int]:
    """Note each pair's span, last colon and value, and the count of pairs at each line's end. Return both counts.

    A pair without a colon has its end in that place. NaN stands for any value that is not a plain number.
    """
    start = lines = pairs = 0
    while start < len(data):
        end = find_any(data, start, _SPACE, _TAB, _NEWLINE)
        if end > start:
            colon = end - 1
            while colon >= start and data[U(colon)] != _COLON:
                colon -= 1
            if colon < start:
                colon = end
            value, value_end = read_decimal(data, colon + 1, _COMMA)
            starts[pairs] = start
            colons[pairs] = colon
            ends[pairs] = end
            values[pairs] = value if value_end == end else np.nan
            pairs += 1
        if data[end] == _NEWLINE:
            line_ends[lines] = pairs
            lines += 1
        start = end + 1
    return lines, pairs
