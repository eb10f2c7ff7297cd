"""Reading by play, with the referee in the same process."""

from collections.abc import Iterator

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.bytes.bets import Logits
from wordbet.game.bytes.play import Square, Wave
from wordbet.lm.tokens.model import Network, Passages, Reading, Stepper, Window

_STEPS_PER_READING = 16
_REREADING_LANES = 16


def read_by_play(stepper: Stepper, square: Square, passages: Passages, done: int = 0) -> Iterator[Reading]:
    """Yield the bits of all tokens from `done` on, which must be 0 or come from an earlier reading."""
    starts = passages.offsets[:-1]
    ends = passages.offsets[1:]
    is_left = (starts >= done) & (ends > starts)
    starts = starts[is_left]
    ends = ends[is_left]
    lanes = stepper.lanes(passages.longest_bytes)
    for first in range(0, len(starts), lanes):
        some = slice(first, first + lanes)
        wave = Wave(square, passages.tokens, starts[some], ends[some])
        for runs in _play(stepper, square, wave):
            is_over = not len(wave.lanes)
            yield Reading(runs, done=int(ends[some][-1] if is_over else starts[first]))


def _play(stepper: Stepper, square: Square, wave: Wave) -> Iterator[list[tuple[int, Floats]]]:
    count = len(wave.lanes)
    logits = stepper.begin(count)
    while len(wave.lanes):
        lanes = wave.lanes
        places = wave.places
        bits = np.empty((count, _STEPS_PER_READING))
        steps = np.zeros(count, np.int64)
        for step in range(_STEPS_PER_READING):
            betting = wave.lanes
            if square.has_rows:
                rows = wave.bet_on_rows(square.row_bets(logits))
                logits = square.bets_within(logits, rows)
            bits[betting, step], tokens = wave.bet_on_tokens(logits)
            steps[betting] += 1
            if not len(wave.lanes):
                break
            logits = stepper.step(wave.lanes.copy(), tokens)
        yield [(int(place), bits[lane, : steps[lane]]) for lane, place in zip(lanes, places, strict=True)]


class Contexts:
    """The tokens in each lane's window. Lanes go in step, so all have equally many."""

    def __init__(self, window: Window, count: int) -> None:
        self._window = window
        self._tokens = np.full((count, 1), window.start_token, np.int64)
        self.length = 1

    def add(self, lanes: Ints, tokens: Ints) -> bool:
        """Add a token to each of these lanes, and return whether the window has started again."""
        if self.length == self._tokens.shape[1]:
            self._tokens = np.pad(self._tokens, [(0, 0), (0, self.length)])
        self._tokens[lanes, self.length] = tokens
        self.length += 1
        if self.length <= self._window.length:
            return False
        kept = self._window.overlap_in_play
        self._tokens = self._tokens[:, self.length - kept : self.length].copy()
        self.length = kept
        return True

    def of(self, lanes: Ints) -> Ints:
        return self._tokens[lanes, : self.length]


class Rereading:
    """A network as a stepper. It reads its whole window for each token, which is slow, but right for any network."""

    may_learn = False

    def __init__(self, network: Network, lanes: int | None = None) -> None:
        self._network = network
        self._lanes = lanes or _REREADING_LANES

    def lanes(self, longest: int) -> int:
        return self._lanes

    def begin(self, count: int) -> Logits:
        return self.begin_after(np.empty((count, 0), np.int64))

    def begin_after(self, tokens: Ints) -> Logits:
        lanes = np.arange(len(tokens))
        self._contexts = Contexts(self._network.window, len(lanes))
        for column in tokens.T:
            self._contexts.add(lanes, column)
        return last_logits(self._network, self._contexts.of(lanes))

    def step(self, lanes: Ints, tokens: Ints) -> Logits:
        self._contexts.add(lanes, tokens)
        return last_logits(self._network, self._contexts.of(lanes))


def catch_up(stepper: Stepper, tokens: Ints) -> Logits:
    """Begin a wave whose lanes have been shown these `[lanes, length]` tokens, and return its next bets."""
    if isinstance(stepper, Rereading):
        return stepper.begin_after(tokens)
    logits = stepper.begin(len(tokens))
    for column in tokens.T:
        logits = stepper.step(np.arange(len(tokens)), column.copy())
    return logits


def last_logits(network: Network, texts: Ints) -> Logits:
    """Return the bets on what follows each text."""
    is_last = np.zeros(texts.shape, bool)
    is_last[:, -1] = True
    step = network.texts_per_pass(texts.shape[1])
    passes = (slice(first, first + step) for first in range(0, len(texts), step))
    # Copies, or each row would keep all the logits of its pass in memory.
    return np.concatenate([rows.copy() for some in passes for rows in network.logits_at(texts[some], is_last[some])])
