"""Random draws that a seed fixes for good."""

import secrets

import numpy as np

from wordbet.base.arrays import Ints

# Below 2**53, so that every JSON reader keeps a seed exact.
SEED_LIMIT = 2**53


def seed_or_random(seed: int | None) -> int:
    return secrets.randbelow(SEED_LIMIT) if seed is None else seed


class Dice:
    """Draws from PCG64's raw stream, which NumPy keeps the same on every machine and in every version."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def below(self, limits: Ints) -> Ints:
        """Draw one integer for each limit, from 0 to just below it."""
        bits = self._bits.random_raw(len(limits))
        return (bits % limits.astype(np.uint64)).astype(np.int64)

    def permutation(self, count: int) -> Ints:
        return np.argsort(self._bits.random_raw(count), kind="stable")
