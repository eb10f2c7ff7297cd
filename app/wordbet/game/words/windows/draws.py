"""Which paths a sampled search opens. The chances never depend on the answer, and the draws are independent."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints

# This share of the chances is spread evenly, which bounds the weights.
_EVEN_SHARE = 0.25


@dataclass(frozen=True)
class Lottery:
    """The secret random numbers of one window."""

    size: int  # paths of each length that are drawn, on average
    seed: int
    window: int

    def numbers(self, path: Ints, words: Ints) -> Floats:
        """Return a number in [0, 1) for each of the words after a path: the same, whichever others are offered.

        They come from a cryptographic hash, so that the words drawn in one window tell nothing about the next.
        """
        key = f"{self.seed} {self.window} {path.tolist()}".encode()
        count = int(words.max(initial=-1)) + 1
        stream = hashlib.shake_256(key).digest(4 * count)
        return np.frombuffer(stream, "<u4")[words] / 2**32


def dearest_word_cost(vocabulary_size: int) -> float:
    """Return the cost beyond which a word owes its chance to the even share more than to its bet."""
    return math.log(vocabulary_size * (1 - _EVEN_SHARE) / _EVEN_SHARE)


def chances_of(log_sizes: Floats, total: int) -> Floats:
    """Return chances that add up to `total`: mostly in proportion to the sizes, partly even, and none above 1."""
    count = len(log_sizes)
    if count <= total:
        return np.ones(count)
    sizes = np.exp(log_sizes - log_sizes.max())
    shares = (1 - _EVEN_SHARE) * sizes / sizes.sum() + _EVEN_SHARE / count
    largest = np.sort(np.partition(shares, -total)[-total:])[::-1]
    # Entry n is the scale at which the others add up to what is left, if the n largest are certain.
    certain = np.arange(total)
    scales = (total - certain) / (1 - np.cumsum(largest) + largest)
    fits = scales * largest <= 1
    return np.minimum(scales[np.argmax(fits)] * shares, 1)
