from functools import partial

import numpy as np
import pytest

from tests.support import invented_corpus, vocabulary_of
from wordbet.game.words.windows.estimate import estimate_rank
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm.edges import EdgeSource
from wordbet.lm.kinds import train
from wordbet.lm.windows import Ranker


@pytest.mark.parametrize("kind", ["kneser-ney", "multigram"])
@pytest.mark.parametrize("answer", [[40, 25], [9, 20, 5]])
def test_estimates_are_unbiased_and_their_standard_error_is_of_the_right_size(kind, answer):
    text = invented_corpus(1500, 120)
    model, rules, answer = train(kind, text, vocabulary_of(text, 100)), WindowRules(), np.array(answer)
    exact = Ranker(model, rules).count(["w1"], answer).rank
    edges = partial(EdgeSource(model).below, ["w1"])
    found = [estimate_rank(edges, answer, rules, 16, seed) for seed in range(150)]
    ranks = np.array([one.rank for one in found])
    assert ranks.std() > 0
    assert abs(ranks.mean() - exact) < 3.5 * ranks.std() / np.sqrt(len(ranks))
    assert 0.6 < np.sqrt(np.mean([one.standard_error**2 for one in found])) / ranks.std() < 2.5


def test_an_estimate_asks_about_a_fixed_number_of_prefixes():
    text = invented_corpus(1500, 120)
    source, asked = EdgeSource(train("katz", text, vocabulary_of(text, 100))), set()

    def edges(path, limit, room):
        asked.add(path)
        return source.below([], path, limit, room)

    estimate_rank(edges, np.array([60, 70, 80, 90]), WindowRules(), 10)
    assert 3 * 10 < len(asked) <= 3 * 10 + 4
