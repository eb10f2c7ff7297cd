import json

import pytest

from wordbet.game.words.windows.rules import WindowRank
from wordbet.server.games.words.results import pack_ranks, unpack_ranks


@pytest.mark.parametrize(
    ("stored", "ranks"),
    [
        ('{"format": 1, "ranks": [[1, 2.5, false]]}', {1: WindowRank(2.5, False)}),
        ('{"format": 2, "ranks": [[1, 2.5, false, 0.5]]}', {1: WindowRank(2.5, False, 0.5)}),
        (
            '{"format": 3, "ranks": [[1, 9, true, 0, [4.5, 0]], [2, 3, false, 0.5], [3, 9, true]]}',
            {1: WindowRank(9, True, 0, (4.5, 0)), 2: WindowRank(3, False, 0.5), 3: WindowRank(9, True)},
        ),
    ],
)
def test_each_format_is_read_and_ranks_are_written_in_the_oldest_that_holds_them(stored, ranks):
    assert unpack_ranks(stored.encode()) == ranks
    assert json.loads(pack_ranks(ranks)) == json.loads(stored)
