from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpus_of, invented_corpus, vocabulary_of
from wordbet.base.errors import WordbetError
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.game.dice import Dice
from wordbet.game.words.sampling import distinct_sentences, draw_cuts


@pytest.mark.parametrize(
    ("sampling", "expected"),
    [
        # Three draws: 30 is capped; then 10 of the other 20 is exactly 1 of the two left; one is shared by the rest.
        ("token", [0.1, 0.2, 0.3, 0.4, 1, 1, 0]),
        ("sentence", [0.5] * 6 + [0]),
    ],
)
def test_every_place_is_drawn_with_its_stated_probability(sampling, expected):
    lengths, rounds, drawn = np.array([1, 2, 3, 4, 10, 30, 0]), 4000, Counter()
    for seed in range(rounds):
        cuts = draw_cuts(lengths, 3, sampling, Dice(seed))
        assert cuts.inclusions == pytest.approx(np.array(expected)[cuts.sentences] / lengths[cuts.sentences])
        drawn.update(zip(cuts.sentences.tolist(), cuts.positions.tolist(), strict=True))
    for sentence, length in enumerate(lengths):
        for position in range(length):
            share = expected[sentence] / length
            assert abs(drawn[sentence, position] / rounds - share) < 4 * np.sqrt(share / rounds)


@given(st.lists(st.integers(0, 50), max_size=30), st.data(), st.sampled_from(["token", "sentence"]))
def test_exactly_that_many_distinct_sentences_are_drawn(lengths, data, sampling):
    lengths = np.array(lengths, np.int64)
    count = data.draw(st.integers(0, int((lengths > 0).sum())))
    cuts = draw_cuts(lengths, count, sampling, Dice(data.draw(st.integers(0, 2**53 - 1))))
    assert len(set(cuts.sentences)) == count and (cuts.positions < lengths[cuts.sentences]).all()


def test_the_dice_are_pcg64s_published_stream():
    # The first value of NumPy's own test vector for this seed.
    assert Dice(0xDEADBEAF).below(np.array([2**62]))[0] == 0x60D24054E17A0698 % 2**62


def test_sentences_that_repeat_or_share_eight_words_count_once():
    text = corpus_of("a b\na b\na b c\n1 2 3 4 5 6 7 8 x\n1 2 3 4 5 6 7 8 y\n1 2 3 4 5 6 7 9\n1 2 3 4 5 6 7 8")
    assert distinct_sentences(text.tokens, text.offsets).tolist() == [0, 2, 3, 5]


def test_items_windows_and_practice_use_different_sentences_and_follow_the_seed():
    text = invented_corpus(200)
    plan = SamplePlan(items=60, windows=50, window_length=5, practice=40, seed=3)
    sample, again = (draw_sample(text, vocabulary_of(text), plan) for _ in range(2))
    assert len({*sample.items.sentences, *sample.windows.sentences, *sample.practice.sentences}) == 150
    assert all(len(window["answer"]) == 5 for window in sample.records(sample.windows, 5))
    assert sample.manifest == again.manifest
    assert len({draw_sample(text, vocabulary_of(text), SamplePlan(60)).manifest.seed for _ in range(3)}) == 3


def test_a_small_text_is_refused_or_draws_a_warning():
    text = invented_corpus(100)
    with pytest.raises(WordbetError, match=r"101 items .* only 100 distinct"):
        draw_sample(text, vocabulary_of(text), SamplePlan(101))
    assert "too small" in draw_sample(text, vocabulary_of(text), SamplePlan(85)).warnings[0]
    assert draw_sample(text, vocabulary_of(text), SamplePlan(20)).warnings == []
