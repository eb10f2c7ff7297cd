import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from wordbet.base.arrays import offsets_of, read_only
from wordbet.game.words.entropy import log_sums


@given(st.lists(st.lists(st.floats(0, 1.005), max_size=5), min_size=1))
@example([[0.0, -0.0, 5e-324, 1e-310], [1.0], [], [math.sqrt(0.5), math.nextafter(math.sqrt(0.5), 0)], [1 - 1e-12]])
@example([np.geomspace(1e-30, 1e-3, 1000).tolist()])
def test_sums_are_those_of_the_standard_logarithm(lists):
    offsets = offsets_of(np.array(list(map(len, lists))))
    bets = np.array([bet for listed in lists for bet in listed])
    for found, listed in zip(log_sums(read_only(offsets), read_only(bets)), lists, strict=True):
        terms = [bet * math.log2(bet) for bet in listed if bet]
        assert found == pytest.approx(math.fsum(terms), abs=1e-14 * sum(map(abs, terms)) + 1e-300)
