"""The sum of bet × log2 bet over each list. A library's logarithm, one bet at a time, took a fifth of all scoring."""

import math

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.scanning.bits import U, float_of_bits, step

_MANTISSA_BITS = U(52)
_MANTISSA_MASK = U(2**52 - 1)
_ONE = np.float64(1).view(np.uint64)
_ROOT_OF_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
# With a small whole number in its mantissa, this float less its own value and the exponent's bias is that exponent.
_TWO_TO_52 = np.float64(2**52).view(np.uint64)
_EXPONENT_OFFSET = 2.0**52 + 1023
# The series of log2((1 + s) / (1 - s)), as the coefficients of s^17 and s^19, s^13 and s^15, and so on down.
# The next term is below 1e-16 of the sum.
_SERIES = tuple((2 / math.log(2) / power, 2 / math.log(2) / (power + 2)) for power in range(17, 0, -4))
# Bets are multiplied by their logarithms so many at a time, and those places are summed apart.
_LANES = 256


def log_sums(offsets: Ints, bets: Floats) -> Floats:
    """Return each list's sum of bet × log2 bet, for finite bets of 0 or more."""
    return _log_sums(offsets, bets, bets.view(np.uint64))


@step
def _log2(bits: np.uint64) -> float:
    """Return the logarithm of the float with these bits. That of 0, or of a number below 1e-307, is about -1023."""
    shifted = bits + (_ONE - _ROOT_OF_HALF)
    exponent = float_of_bits((shifted >> _MANTISSA_BITS) | _TWO_TO_52) - _EXPONENT_OFFSET
    mantissa = float_of_bits((shifted & _MANTISSA_MASK) + _ROOT_OF_HALF)  # between √½ and √2
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = _SERIES[0][0] + _SERIES[0][1] * square
    # Two terms at a time, so that fewer products wait for each other.
    for lower, higher in _SERIES[1:]:
        series = series * (square * square) + (lower + higher * square)
    return exponent + ratio * series


@kernel
def _log_sums(offsets: Ints, bets: Floats, bits: np.ndarray) -> Floats:
    sums = np.empty(len(offsets) - 1)
    lanes = np.empty(_LANES)
    for row in range(len(sums)):
        used_lanes = min(_LANES, offsets[row + 1] - offsets[row])
        lanes[:used_lanes] = 0
        for start in range(offsets[row], offsets[row + 1], _LANES):
            for lane in range(min(_LANES, offsets[row + 1] - start)):
                place = U(start + lane)
                lanes[lane] += bets[place] * _log2(bits[place])
        # Loading a kernel with NumPy's `sum` makes Numba import scipy.linalg.
        sums[row] = 0
        for lane in range(used_lanes):
            sums[row] += lanes[lane]
    return sums
