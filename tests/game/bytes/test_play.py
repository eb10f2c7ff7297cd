import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.bets import bits_of
from wordbet.game.bytes.play import Square, Wave


def played(size, logits, tokens):
    square = Square(size)
    wave = Wave(square, tokens, np.arange(len(tokens)), np.arange(len(tokens)) + 1)
    if square.has_rows:
        logits = square.bets_within(logits, wave.bet_on_rows(square.row_bets(logits)))
    return wave.bet_on_tokens(logits)[0]


@given(st.sampled_from([1, 2, 256, 257, 289, 290, 1000, 50_257]), st.sampled_from([0, 1, 47]), st.integers(0, 99))
def test_the_two_bets_are_the_bet_on_the_token(size, padding, seed):
    random = np.random.default_rng(seed)
    logits = random.normal(-100, 8, (24, size + padding)).astype(np.float32)
    tokens = np.append(random.integers(size, size=22), [0, size - 1])
    expected = -log_softmax(logits.astype(float), axis=1)[np.arange(24), tokens] / np.log(2)
    assert played(size, logits, tokens) == pytest.approx(expected, abs=1e-10)
    assert bits_of(logits, tokens) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("size", [256, 1024])
@pytest.mark.parametrize("value", [0, np.log(277), 1e30, -1e30, 1.7e308])
def test_bets_that_do_not_sum_to_one_gain_nothing(size, value):
    logits = np.full((1, size), value, float)
    assert played(size, logits, np.array([7])) == pytest.approx(np.log2(size))


def test_gpt2s_two_bets_take_1800_bytes():
    square = Square(50_257)
    assert (square.rows, square.side) == (224, 225)


def test_a_zero_bet_on_the_true_row_is_infinite_and_a_tiny_one_is_not():
    logits = np.zeros((2, 400))
    logits[:, :20] = [[-np.inf], [-1e9]]
    assert played(400, logits, np.array([3, 3])) == pytest.approx([np.inf, 1e9 / np.log(2)])


@pytest.mark.parametrize(
    ("logits", "cause"),
    [
        (np.full((1, 20), -np.inf), "no bet at all"),
        (np.array([[0] * 19 + [np.nan]]), "NaN"),
        (np.array([[0] * 19 + [np.inf]]), "plus infinity"),
        (np.zeros((2, 20)), r"shape \[2, 20\]"),
        (np.zeros((1, 19)), "19 logits"),
    ],
)
def test_a_refused_bet_reveals_nothing_and_is_still_due(logits, cause):
    wave = Wave(Square(400), np.array([399]), np.array([0]), np.array([1]))
    with pytest.raises(WordbetError, match=cause):
        wave.bet_on_rows(logits)
    assert wave.awaits_rows


def test_each_bet_is_taken_once_and_a_lane_that_ends_is_told_nothing():
    wave = Wave(Square(400), np.array([45, 61, 399]), np.array([0, 1]), np.array([1, 3]))
    even = np.zeros((2, 20))
    with pytest.raises(ValueError, match="rows is due"):
        wave.bet_on_tokens(even)
    assert wave.bet_on_rows(even).tolist() == [2, 3]
    with pytest.raises(ValueError, match="tokens is due"):
        wave.bet_on_rows(even)
    _, tokens = wave.bet_on_tokens(even)
    assert (wave.lanes.tolist(), tokens.tolist()) == ([1], [61])
