import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wordbet.base.arrays import offsets_of
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import CUTS, GUESSES


def score(lists, answers, size, rank_only=False):
    words = np.array([word for pairs in lists for word, _ in pairs], np.int32)
    bets = None if rank_only else np.array([bet for pairs in lists for _, bet in pairs], float)
    block = ListBlock(np.arange(len(lists)), offsets_of(np.array([len(pairs) for pairs in lists])), words, bets)
    return score_block(block, np.array(answers), size, size - 1)


def whole_distribution(pairs, size):
    rest = 1 - math.fsum(bet for _, bet in pairs)
    bets = dict(pairs)
    return [
        bets.get(word, rest / (size - len(pairs)) if rest >= 1e-7 and len(pairs) < size else 0) for word in range(size)
    ]


def check_against_brute_force(lists, answers, size):
    rows = score(lists, answers, size)
    for row, (pairs, answer) in enumerate(zip(lists, answers, strict=True)):
        mass = max(math.fsum(bet for _, bet in pairs), 1)
        ranked = [(word, bet / mass) for word, bet in sorted(pairs, key=lambda pair: -pair[1])]
        words, everything = [word for word, _ in ranked], whole_distribution(ranked, size)
        assert rows.listed[row] == (answer in words)
        assert rows.ranks[row] == (words.index(answer) + 1 if answer in words else np.mean(range(len(words), size)) + 1)
        assert rows.bets[row] == pytest.approx(everything[answer], rel=1e-8, abs=0)
        assert rows.entropies[row] == pytest.approx(-sum(bet * math.log2(bet) for bet in everything if bet))
        cut_bets = [whole_distribution(ranked[:cut], size)[answer] for cut in CUTS]
        assert rows.cut_bets[row] == pytest.approx(cut_bets, rel=1e-8, abs=0)
        assert rows.guesses[row].tolist() == (words + [-1] * GUESSES)[:GUESSES]
        assert rows.guess_bets[row, : len(words)] == pytest.approx([bet for _, bet in ranked[:GUESSES]])


@st.composite
def lists_of_twelve_words(draw):
    words = draw(st.lists(st.integers(0, 11), unique=True))
    weights = [draw(st.integers(0, 4)) for _ in words]  # few values, for many ties
    mass = draw(st.sampled_from([0.3, 0.999, 1 - 1e-8, 1, 1.00005]))
    return [(word, mass * weight / max(sum(weights), 1)) for word, weight in zip(words, weights, strict=True)]


@settings(max_examples=200)
@given(st.lists(st.tuples(lists_of_twelve_words(), st.integers(0, 11)), min_size=1, max_size=4))
def test_rows_agree_with_brute_force(cases):
    check_against_brute_force(*zip(*cases, strict=True), size=12)


def test_long_lists_agree_with_brute_force():
    dice, lists = np.random.default_rng(0), []
    for length in [5500, 0, 5000, 1, *[4000] * 15, 0]:
        bets = 0.9 * dice.dirichlet(np.ones(length))
        lists.append(list(zip(dice.permutation(6000)[:length].tolist(), bets.tolist(), strict=True)))
    lists[0].sort(key=lambda pair: -pair[1])
    check_against_brute_force(lists, dice.integers(6000, size=len(lists)).tolist(), 6000)


def test_a_ranking_keeps_its_order_and_has_no_bets():
    rows = score([[(3, 0), (9, 0), (1, 0)]] * 2, [9, 2], size=10, rank_only=True)
    assert (rows.ranks.tolist(), rows.unknown.tolist(), rows.rank_only) == ([2, 7], [True, False], True)
