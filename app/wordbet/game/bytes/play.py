"""Play: the referee names a token only once it has the bet on it."""

import math
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.bytes.bets import Logits, bits_of, check_shape, log_totals, require_a_bet

_MOST_IN_ONE_STEP = 256


@dataclass(frozen=True)
class Square:
    """An alphabet laid out in rows. A bet on a row and then one within it are far shorter than a bet on each token."""

    size: int

    @property
    def has_rows(self) -> bool:
        return self.size > _MOST_IN_ONE_STEP

    @property
    def side(self) -> int:
        return math.isqrt(self.size - 1) + 1 if self.has_rows else self.size

    @property
    def rows(self) -> int:
        return math.ceil(self.size / self.side)

    @property
    def first_choices(self) -> int:
        """How many things the first bet on a token is among."""
        return self.rows if self.has_rows else self.size

    def first_bets(self, logits: Logits) -> Logits:
        """For a player that is elsewhere: a logit for each first choice, and one for all that lie beyond those."""
        if self.has_rows:
            return self.row_bets(logits)
        if logits.shape[1] == self.size:
            return logits
        peaks, log_sums = log_totals(logits[:, self.size :])
        return np.column_stack([logits[:, : self.size], peaks + log_sums])

    def row_bets(self, logits: Logits) -> Logits:
        """For a player: turn logits of tokens into those of rows. Any beyond the alphabet make one more row."""
        whole_rows = self.size // self.side
        parts = [
            logits[:, : whole_rows * self.side].reshape(len(logits), whole_rows, self.side),
            logits[:, None, whole_rows * self.side : self.size],
            logits[:, None, self.size :],
        ]
        peaks, log_sums = np.concatenate([log_totals(part) for part in parts if part.size], axis=-1)
        highest = peaks.max(axis=1, keepdims=True)
        require_a_bet(highest)
        with np.errstate(over="ignore"):
            return peaks - highest + log_sums

    def bets_within(self, logits: Logits, rows: Ints) -> Logits:
        """For a player: return the logits of the tokens in each lane's row."""
        tokens = rows[:, None] * self.side + np.arange(self.side)
        within = np.take_along_axis(logits, np.minimum(tokens, self.size - 1), axis=1)
        within[tokens >= self.size] = -np.inf
        # A row that had no bet has cost infinitely many bits already. The referee still needs a bet within it.
        within[within.max(axis=1) == -np.inf] = 0
        return within


class Wave:
    """Passages that are read side by side, one in each lane. Lane i has `tokens[starts[i]:ends[i]]`, at least one."""

    def __init__(self, square: Square, tokens: Ints, starts: Ints, ends: Ints, row_bits: Floats | None = None) -> None:
        """With `row_bits`, the rows of the first tokens have been bet on."""
        self._square = square
        self._tokens = tokens
        self._ends = ends
        # The lanes that go on, and where in `tokens` each one's next token is.
        self.lanes = np.arange(len(starts))
        self.places = starts
        self.row_bits = row_bits

    @property
    def awaits_rows(self) -> bool:
        return self._square.has_rows and self.row_bits is None

    def bet_on_rows(self, logits: Logits) -> Ints:
        """Record each lane's bet on the row of its next token, and name that row."""
        if not self.awaits_rows:
            raise ValueError("A bet on the tokens is due, and not one on their rows.")
        check_shape(logits, self.lanes.shape, self._square.rows)
        rows = self._next_tokens() // self._square.side
        self.row_bits = bits_of(logits, rows)
        return rows

    def bet_on_tokens(self, logits: Logits) -> tuple[Floats, Ints]:
        """Take each lane's bet within its row. Return the bits of both bets, and the tokens of lanes that go on."""
        if self.awaits_rows:
            raise ValueError("A bet on the rows is due, and not one on the tokens.")
        check_shape(logits, self.lanes.shape, self._square.side)
        tokens = self._next_tokens()
        bits = bits_of(logits, tokens % self._square.side)
        if self.row_bits is not None:
            bits += self.row_bits
        self.row_bits = None
        goes_on = self.places + 1 < self._ends[self.lanes]
        self.lanes = self.lanes[goes_on]
        self.places = self.places[goes_on] + 1
        return bits, tokens[goes_on]

    def _next_tokens(self) -> Ints:
        return self._tokens[self.places].astype(np.int64)
