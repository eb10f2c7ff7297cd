"""Play with a model that is elsewhere, one turn at a time. All that changes between turns is a small `Position`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.game.bytes.bets import Logits
from wordbet.game.bytes.play import Square, Wave
from wordbet.game.bytes.records import Spent, Tokenised

_USUAL_TOKEN_BYTES = 3
_MOST_OF_A_LANE = 0.95


@dataclass(frozen=True)
class Position:
    """How far a run has come. Its lanes are the passages that have tokens, numbered in their order."""

    # The lanes before this one have been bet on.
    begun: int = 0
    # Those of them that have not ended, and how many bets each has had. No lane is ahead of an earlier one.
    lanes: list[int] = field(default_factory=list)
    bets: list[int] = field(default_factory=list)


class Turn(NamedTuple):
    """What a model is asked. It holds only what has been bet on."""

    lanes: Ints
    # For each lane: all its tokens so far, or only any that the last turn has named.
    tokens: Ints
    # The row of each lane's next token, once that has been bet on.
    rows: Ints | None
    choices: int


class Outcome(NamedTuple):
    """What a turn's bets have cost. `places` count the tokens of all passages, end to end."""

    places: Ints
    bits: Floats
    position: Position
    # If not, the next turn is of other lanes.
    wave_goes_on: bool


class Referee:
    def __init__(self, passages: Sequence[Tokenised], size: int) -> None:
        self._passages = passages
        self._square = Square(size)
        self._bets_per_token = 2 if self._square.has_rows else 1
        self._tokens = np.concatenate([passage.tokens for passage in passages])
        self._offsets = offsets_of(np.array([len(passage.tokens) for passage in passages]))
        self._passage_of_lane = np.flatnonzero(np.diff(self._offsets))
        self._starts = self._offsets[self._passage_of_lane]
        self._ends = self._offsets[self._passage_of_lane + 1]

    @property
    def nbytes(self) -> int:
        """Roughly: the passages hold each token and its start too."""
        return 3 * self._tokens.nbytes

    def is_over(self, position: Position) -> bool:
        return not position.lanes and position.begun == len(self._starts)

    def turn(self, position: Position, most_lanes: int, *, from_start: bool) -> Turn:
        lanes, bets = self._wave(position, most_lanes)
        played, knows_rows = divmod(bets, self._bets_per_token)
        starts = self._starts[lanes]
        first_named = 0 if from_start else played - 1 + knows_rows
        tokens = self._tokens[starts[:, None] + np.arange(first_named, played)]
        rows = self._tokens[starts + played] // self._square.side if knows_rows else None
        return Turn(lanes, tokens, rows, self._choices(bets))

    def shape_of_bets(self, position: Position, most_lanes: int) -> tuple[int, int]:
        lanes, bets = self._wave(position, most_lanes)
        return len(lanes), self._choices(bets)

    def judge(self, position: Position, most_lanes: int, logits: Logits) -> Outcome:
        """Take the bets of this position's `turn`."""
        lanes, bets = self._wave(position, most_lanes)
        played, knows_rows = divmod(bets, self._bets_per_token)
        places = self._starts[lanes] + played
        # The bits of the rows are stored already.
        row_bits = np.zeros(len(lanes)) if knows_rows else None
        wave = Wave(self._square, self._tokens, places, self._ends[lanes], row_bits)
        if wave.awaits_rows:
            wave.bet_on_rows(logits)
            bits = wave.row_bits
        else:
            bits, _ = wave.bet_on_tokens(logits)
        assert bits is not None

        going_on = lanes[wave.lanes].tolist()
        after = Position(
            begun=max(position.begun, int(lanes[-1]) + 1),
            lanes=going_on + position.lanes[len(lanes) :],
            bets=[bets + 1] * len(going_on) + position.bets[len(lanes) :],
        )
        return Outcome(places, bits, after, wave_goes_on=bool(going_on))

    def progress(self, position: Position, passage_bytes: int) -> float:
        """Guess it from what the model knows. The true share would tell how many tokens are still to come."""
        usual_bets = passage_bytes / _USUAL_TOKEN_BYTES * 2 if self._square.has_rows else passage_bytes
        ended = position.begun - len(position.lanes)
        under_way = sum(min(bets / usual_bets, _MOST_OF_A_LANE) for bets in position.bets)
        return (ended + under_way) / len(self._passages)

    def spent(self, position: Position, places: Ints, bits: Floats, sizes: Sequence[int]) -> list[Spent]:
        """Add up the outcomes of all turns. A passage that has not ended is cut off; `sizes` are in bytes."""
        of_tokens = np.bincount(places, bits, len(self._tokens)).astype(np.float64)
        bets_of_unfinished = dict.fromkeys(self._passage_of_lane[position.begun :].tolist(), 0)
        bets_of_unfinished |= zip(self._passage_of_lane[position.lanes].tolist(), position.bets, strict=True)

        found = []
        for number, passage in enumerate(self._passages):
            own = of_tokens[self._offsets[number] : self._offsets[number + 1]]
            if number in bets_of_unfinished:
                played, knows_row = divmod(bets_of_unfinished[number], self._bets_per_token)
                found.append(passage.cut_off(own[: played + knows_row], played=played, size=sizes[number]))
            else:
                found.append(passage.finished(own))
        return found

    def _choices(self, bets: int) -> int:
        return self._square.side if bets % self._bets_per_token else self._square.first_choices

    def _wave(self, position: Position, most_lanes: int) -> tuple[Ints, int]:
        """Return the lanes that play now, and the bets that each has had.

        Lanes go in step, so a wave that has begun takes no new ones. With fewer lanes, it is finished in parts.
        """
        if not position.lanes:
            return np.arange(position.begun, min(position.begun + most_lanes, len(self._starts))), 0
        in_step = position.bets.count(position.bets[0])
        return np.array(position.lanes[: min(in_step, most_lanes)]), position.bets[0]
