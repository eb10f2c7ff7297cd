import random
from collections import Counter
from itertools import pairwise
from math import log

import numpy as np
import pytest

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.lm.baselines import word_clusters
from wordbet.lm.baselines.word_clusters import cluster_words
from wordbet.text.vocabulary import Vocabulary


def likelihood(text, vocabulary, class_of):
    pairs = Counter(pair for sentence in text for pair in pairwise([-1, *class_of[vocabulary.encode(sentence)], -1]))
    totals = Counter(first for first, _ in pairs.elements())
    return sum(n * log(n / totals[first] / totals[second]) for (first, second), n in pairs.items())


def test_random_moves_find_the_parts_of_speech_of_a_toy_language():
    groups, draw = [["the", "a"], ["cat", "dog", "hen"], ["runs", "sits", "eats"]], random.Random(0)
    text = corpus_of("\n".join(" ".join(map(draw.choice, groups)) for _ in range(200)))
    vocabulary = vocabulary_of(text)
    class_of = cluster_words(text, vocabulary, 3, random_moves=True)
    assert sorted(tuple(set(class_of[vocabulary.encode(group)])) for group in groups) == [(0,), (1,), (2,)]


@pytest.mark.parametrize("table_size", [8, 1 << 20])
def test_no_single_move_improves_the_result(table_size, monkeypatch):
    monkeypatch.setattr(word_clusters, "_TABLE_SIZE", table_size)
    text = invented_corpus(80, words=20)
    vocabulary = vocabulary_of(text, 15)
    class_of = cluster_words(text, vocabulary, 4, passes=100)
    best = likelihood(text, vocabulary, class_of)
    for word in range(len(vocabulary)):
        for target in range(4):
            moved = np.where(np.arange(len(vocabulary)) == word, target, class_of)
            assert likelihood(text, vocabulary, moved) <= best + 1e-5


def test_no_class_is_empty_when_words_are_few():
    class_of = cluster_words(corpus_of("a b c a"), Vocabulary(["a", "b", "c", "unseen"]), 1000)
    assert len(class_of) == 5
    assert set(class_of) == set(class_of[:3]) == {0, 1, 2}


def test_random_moves_follow_their_seed():
    text = invented_corpus(100)
    runs = [cluster_words(text, vocabulary_of(text), 8, random_moves=True, seed=seed).tolist() for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]
