"""Decimal text to the nearest float64, by the method of Eisel and Lemire."""

from typing import Any

import numpy as np

from wordbet.base.scanning.bits import (
    HIGH_BITS,
    Bytes,
    U,
    byte_at,
    eight_bytes,
    float_of_bits,
    high_product,
    leading_zeros,
    signed,
    step,
    trailing_zeros,
)

_LEAST_POWER = -342
_MOST_POWER = 308
_MOST_DIGITS = 19  # that fit in 64 bits
_PLUS, _MINUS, _POINT, _ZERO, _NINE, _E = b"+-.09e"
_LOWER_CASE_BIT = 0x20
_EIGHT_ZEROS = U(0x3030303030303030)  # as text
_PAST_NINE = U(0x7676767676767676)  # added to a byte above 9, this sets its high bit
_TENS = np.array([10**power for power in range(9)], np.uint64)


def _leading_bits(power: int) -> int:
    """Return the first 128 bits of 5 ** power, rounded down."""
    five = 5 ** abs(power)
    if power >= 0:
        return (five << 128) >> five.bit_length()
    return (1 << (five.bit_length() + 127)) // five


# For each power, the high and the low half of those bits.
_FIVES = np.array([divmod(_leading_bits(power), 1 << 64) for power in range(_LEAST_POWER, _MOST_POWER + 1)], np.uint64)


@step
def _nearest(digits: Any, power: int) -> float:
    """Return digits × 10 ** power; NaN if it is not a normal number, or too near a tie between two to tell."""
    if digits == 0:
        return 0.0
    if not _LEAST_POWER <= power <= _MOST_POWER:
        return np.nan
    shift = leading_zeros(digits)
    scaled = digits << U(shift)
    row = U(power - _LEAST_POWER)
    carried = high_product(scaled, _FIVES[row, 1])
    low = scaled * _FIVES[row, 0] + carried
    high = high_product(scaled, _FIVES[row, 0]) + U(low < carried)
    # The true product exceeds (high, low) by less than 2. Keep 54 bits: the last one decides the rounding.
    top = high >> U(63)
    dropped_mask = (U(1) << (U(9) + top)) - U(1)
    kept = high >> (U(9) + top)
    dropped = high & dropped_mask
    dropped_at_tie = U(0) if kept & U(1) else dropped_mask
    if low + U(2) <= U(2) and dropped == dropped_at_tie:
        return np.nan
    exponent = ((217706 * power) >> 16) + 1086 + signed(top) - shift  # 217706 / 2 ** 16 is log2(10)
    if not 0 < exponent < 2046:
        return np.nan
    # The mantissa's leading bit, and a carry from rounding, add to the exponent.
    return float_of_bits((U(exponent - 1) << U(52)) + ((kept + U(1)) >> U(1)))


@step
def _append_digits(data: Bytes, position: int, digits: Any) -> tuple[Any, int]:
    """Read a run of digits onto the end of `digits`, which may overflow."""
    while True:
        values = eight_bytes(data, position) ^ _EIGHT_ZEROS
        non_digits = ((values + _PAST_NINE) | values) & HIGH_BITS
        count = trailing_zeros(non_digits) >> 3
        if count == 0:
            return digits, position
        values <<= U(64 - 8 * count)
        # Neighbours join into numbers of two digits, then four, then eight.
        values = (values * U(10) + (values >> U(8))) & U(0x00FF00FF00FF00FF)
        values = (values * U(100) + (values >> U(16))) & U(0x0000FFFF0000FFFF)
        values = (values * U(10_000) + (values >> U(32))) & U(0xFFFFFFFF)
        digits = digits * _TENS[U(count)] + values
        if count < 8:
            return digits, position + count
        position += 8


@step
def _first_digits(data: Bytes, start: int, end: int) -> tuple[Any, int]:
    """Return the first 19 significant digits, and how many follow them."""
    digits = U(0)
    count = 0
    for position in range(start, end):
        byte = byte_at(data, position)
        if _ZERO <= byte <= _NINE and (count or byte != _ZERO):
            count += 1
            if count <= _MOST_DIGITS:
                digits = digits * U(10) + U(byte - _ZERO)
    return digits, max(count - _MOST_DIGITS, 0)


@step
def read_decimal(data: Bytes, position: int, other_point: int) -> tuple[float, int]:
    """Read a number in JSON's grammar, whose point may also be `other_point`. Return it and where it ends.

    NaN means that a general parser must decide: there is no such number here, or it is one of the rare hard ones.
    """
    is_negative = byte_at(data, position) == _MINUS
    start = position + is_negative
    digits = U(0)
    position = start + 1
    zeros = 1  # before the first significant digit
    if byte_at(data, start) != _ZERO:
        digits, position = _append_digits(data, start, digits)
        zeros = 0
        if position == start:
            return np.nan, position
    power = 0
    count = position - start
    if byte_at(data, position) == _POINT or byte_at(data, position) == other_point:
        fraction = position + 1
        if zeros:
            zeros += trailing_zeros(eight_bytes(data, fraction) ^ _EIGHT_ZEROS) >> 3
        digits, position = _append_digits(data, fraction, digits)
        if position == fraction:
            return np.nan, position
        power = fraction - position
        count -= power
    cut = 0
    if count - zeros > _MOST_DIGITS:
        digits, cut = _first_digits(data, start, position)
    if byte_at(data, position) | _LOWER_CASE_BIT == _E:
        sign = byte_at(data, position + 1)
        has_sign = (sign == _MINUS) | (sign == _PLUS)
        first = position + 1 + has_sign
        exponent, position = _append_digits(data, first, U(0))
        if not 0 < position - first < 9:
            return np.nan, position
        power += -signed(exponent) if sign == _MINUS else signed(exponent)
    value = _nearest(digits, power + cut)
    # The digits that were cut must not decide the rounding.
    if cut and value != _nearest(digits + U(1), power + cut):
        return np.nan, position
    return -value if is_negative else value, position
