import numpy as np
import pytest

from wordbet.base.errors import WordbetError
from wordbet.betservice.expand import read_queries, write_queries
from wordbet.betservice.protocol import ARROW, JSON
from wordbet.game.words.windows.expansion import Queries

pytestmark = pytest.mark.parametrize("media_type", [JSON, ARROW])


def request(paths, media_type, context=("l'", "été"), high=(1.5, 0.1)):
    return write_queries(context, Queries(np.array(paths, np.int32), np.zeros(2), np.array(high), 3), media_type)


@pytest.mark.parametrize(("context", "paths"), [([], [[], []]), (["l'", "été"], [[4, 0], [1, 2]])])
def test_a_request_comes_back_whole(media_type, context, paths):
    read, queries = read_queries(request(paths, media_type, context), 5)
    assert (read, queries.paths.tolist(), queries.high.tolist(), queries.room) == (context, paths, [1.5, 0.1], 3)


def test_a_wrong_request_names_its_fault(media_type):
    for body, cause in [
        (request([[5], [0]], media_type), "ids run from 0 to 4"),
        (request([[1], [0], [2]], media_type), "`low` and `high` for each"),
        (request([[1], [0]], media_type, high=(1.0, -1.0)), "low <= high"),
        (request([[1], [0]], media_type)[:50], "The request needs"),
    ]:
        with pytest.raises(WordbetError, match=cause):
            read_queries(body, 5)
