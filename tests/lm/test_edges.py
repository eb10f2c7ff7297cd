"""A model that works in batches, and rounds otherwise in each."""

import numpy as np
import pytest

from tests.support import invented_corpus, vocabulary_of
from wordbet.game.words.windows.expansion import Queries
from wordbet.game.words.windows.rules import WindowRules
from wordbet.lm import edges
from wordbet.lm.edges import EdgeSource
from wordbet.lm.kinds import train
from wordbet.lm.model import Batched
from wordbet.lm.windows import Ranker

TEXT = invented_corpus()
BIGRAM = train("kneser-ney", TEXT, vocabulary_of(TEXT), order=2)


class Rounding(Batched):
    vocabulary, batch_size = BIGRAM.vocabulary, 8

    def __init__(self, rounding):
        self.rounding, self.batches = rounding, []

    def warm_up(self):
        pass

    def fingerprint(self):
        return ""

    def distributions(self, contexts):
        self.batches.append(len(contexts))
        factor = 1 - self.rounding * len(contexts)
        return (factor * BIGRAM.distribution(context) for context in contexts)


def costs(source, words):
    queries = Queries(np.array(words)[:, None], np.zeros(len(words)), np.full(len(words), np.inf), 1)
    return source.expand(["w1"], queries).costs.reshape(len(words), -1)


def test_only_new_paths_are_computed_and_in_batches():
    model = Rounding(0)
    source = EdgeSource(model)
    costs(source, [3, 5])
    found = costs(source, [*range(20), 19])
    assert model.batches == [2, 8, 8, 2]
    assert found[7] == pytest.approx(-np.log(BIGRAM.distribution(["w1", BIGRAM.vocabulary.words[7]])[:-1]))


def test_costs_stay_the_same_after_the_cache_has_dropped_them(monkeypatch):
    monkeypatch.setattr(edges, "_CACHED_EDGES", 1500)
    model = Rounding(1e-6)
    source = EdgeSource(model)
    first = costs(source, list(range(40)))
    assert costs(source, [2]).tolist() == first[2:3].tolist()
    assert len(model.batches) == 6


def test_a_search_in_batches_finds_the_counted_rank():
    answer = np.array([9, 30], np.int32)
    expected = Ranker(BIGRAM, WindowRules()).count(["w1"], answer)
    assert Ranker(Rounding(0), WindowRules()).search(["w1"], answer).rank == expected.rank
