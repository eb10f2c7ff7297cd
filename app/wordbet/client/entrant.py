"""A lab's model, as `connect` handles it in either game."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import httpx
import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.betservice.transport import Reply
from wordbet.client.api import Json

# Another device, or 16-bit arithmetic, moves a transformer's best bets by less than this.
_SAME_MODEL_TOLERANCE = 0.03


@dataclass(frozen=True)
class Wishes:
    campaign: str
    name: str
    final: bool = False
    # Cancel an unfinished run of this system, instead of going on with it.
    restart: bool = False
    # Go on with an unfinished run though the model's bets have changed.
    force: bool = False
    own_vocabulary: Path | None = None
    predicted_perplexity: float | None = None


class Entrant(Protocol):
    """It has been opened and tried, so that a broken model fails before it is entered."""

    # The routes of the requests that it knows.
    routes: tuple[str, ...]
    # What the server is told of it, and some numbers to know it by.
    info: Json
    fingerprint: list[float]
    # It has spent the time since its last reply on finding its place in a run.
    has_just_caught_up: bool

    def matches(self, source: Json) -> bool:
        """Tell whether a submission's `source` describes this model."""

    def info_to_go_on(self, source: Json) -> Json:
        """Return its `info` for going on with the submission that has this `source`."""

    def send_vocabulary(self) -> None:
        """Give its system what a new entry is to bet on, if it has its own."""

    def reply_to(self, request: httpx.Response) -> Reply: ...

    def close(self) -> None: ...


def are_alike(fingerprint: list[float], other: list[float]) -> bool:
    return len(fingerprint) == len(other) and bool(np.allclose(fingerprint, other, rtol=_SAME_MODEL_TOLERANCE, atol=0))


@contextmanager
def naming_model_errors() -> Iterator[None]:
    """Turn whatever a lab's own code raises into one line that says where."""
    try:
        yield
    except WordbetError:
        raise
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        raise WordbetError(f"The model raised {cause} ({place}).") from error
