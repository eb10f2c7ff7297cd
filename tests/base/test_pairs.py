import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wordbet.base.pairs import number_pairs


@given(st.lists(st.tuples(st.integers(-1, 4), st.integers(-1, 4))))
def test_pairs_are_numbered_in_sorted_order(pairs):
    firsts, numbers = number_pairs(*np.array(pairs, int).reshape(-1, 2).T)
    distinct = sorted({pair for pair in pairs if -1 not in pair})
    assert firsts.tolist() == list(map(pairs.index, distinct))
    assert numbers.tolist() == [distinct.index(pair) if pair in distinct else -1 for pair in pairs]
