"""What a model of the byte game offers, and the tokens that it is given to read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.bets import Logits


@dataclass(frozen=True)
class Window:
    """How much a network reads at once. Past its window, it starts again from the last `overlap` tokens."""

    start_token: int
    length: int
    overlap: int | None = None

    def __post_init__(self) -> None:
        if self.overlap is not None and not 1 <= self.overlap <= self.length:
            raise WordbetError(f"The overlap must be from 1 to the window of {self.length:,}, and is {self.overlap:,}.")

    @property
    def overlap_in_play(self) -> int:
        return self.overlap or max(self.length // 2, 1)


class Network(Protocol):
    """It reads whole texts."""

    window: Window

    @property
    def rounding(self) -> float:
        """How far rounding may move a logit between two passes of one shape, as a share of the logits' spread."""

    def texts_per_pass(self, length: int) -> int: ...

    def logits_at(self, tokens: Ints, wanted: Bools) -> Iterator[Logits]:
        """Read `[texts, length]` tokens. Yield a row for each `wanted` place, text by text, in slices of any size."""


class Stepper(Protocol):
    """It keeps a state for each lane."""

    # If so, what it has been shown in one lane or wave may change its bets in another.
    may_learn: bool

    def lanes(self, longest: int) -> int:
        """Return how many passages of at most so many bytes it wants to read side by side."""

    def begin(self, count: int) -> Logits: ...

    def step(self, lanes: Ints, tokens: Ints) -> Logits: ...


@dataclass(frozen=True)
class TokenModel:
    alphabet: Alphabet
    # None if it can only be played.
    network: Network | None
    # Called only for play, since a stepper may take a while to prepare.
    stepper: Callable[[], Stepper]
    # Whatever decides its bets: its weights, its code and its settings.
    makeup: object
    # No device or precision changes its makeup, so a hash of that tells it from every other model.
    has_fixed_makeup: bool = False


@dataclass(frozen=True)
class Passages:
    """Passage i is `tokens[offsets[i]:offsets[i + 1]]`, which a tokenizer may have left empty."""

    tokens: Ints
    offsets: Ints
    longest_bytes: int


class Reading(NamedTuple):
    """The bits of some tokens, as runs that each begin at an index of `Passages.tokens`."""

    runs: list[tuple[int, Floats]]
    # All tokens before this index have been read, so a later run could go on from here.
    done: int
