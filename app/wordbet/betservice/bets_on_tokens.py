"""The byte game's requests and replies, as both ends know them; docs/byte-campaigns.md is the reference."""

import json
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.bets import Logits
from wordbet.game.bytes.play import Square

ROUTE = "/bets"
FLOAT32 = "application/octet-stream"
MOST_LANES = 1024
LARGEST_TOKENIZER = 64 << 20

_FLOAT32 = np.dtype("<f4")
# In JSON, with its digits, its exponent, and room for indentation.
_BYTES_PER_BET = 40


class PlayerInfo(BaseModel):
    """What a model of the byte game says of itself."""

    model_config = ConfigDict(strict=True, frozen=True)

    game: Literal["bytes"]
    lanes: int = Field(1, ge=1, le=MOST_LANES, description="How many passages it reads side by side.")
    tokenizer: str | None = Field(
        None, pattern="^[0-9a-f]{64}$", description="The SHA-256 of the system's tokenizer. Null bets on bytes."
    )


def largest_reply(alphabet_size: int, lanes: int) -> int:
    return lanes * (Square(alphabet_size).side + 2) * _BYTES_PER_BET


def as_float32(logits: Logits) -> bytes:
    """Each lane's highest logit is taken off first, so that 32 bits hold what matters of the others."""
    peaks = logits.max(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        return (logits - np.where(np.isfinite(peaks), peaks, 0)).astype(_FLOAT32).tobytes()


def read_bets(media_type: str, body: bytes, *, lanes: int, choices: int) -> Logits:
    """Return a row of logits for each lane. Each may have one more, for what the model bets beyond its alphabet."""
    logits = _of_float32(body, lanes) if media_type == FLOAT32 else _of_json(body)
    if logits is None or logits.shape not in ((lanes, choices), (lanes, choices + 1)):
        found = f"{len(body):,} bytes" if media_type == FLOAT32 else _described(logits)
        raise WordbetError(
            f"The reply has the wrong size. It needs {choices:,} logits for each of {lanes:,} lanes, as JSON "
            f'{{"bets": [[…], …]}} or as {4 * lanes * choices:,} bytes of float32, and it has {found}.'
        )
    return logits


def _of_float32(body: bytes, lanes: int) -> Logits | None:
    if len(body) % (_FLOAT32.itemsize * lanes):
        return None
    return np.frombuffer(body, _FLOAT32).reshape(lanes, len(body) // _FLOAT32.itemsize // lanes)


def _of_json(body: bytes) -> Logits | None:
    """Python's own reader, since it takes the -Infinity and the NaN that Python's own writer gives."""
    try:
        rows = json.loads(body)["bets"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise WordbetError(
            f'The reply is not JSON with the key "bets". For raw float32, send the Content-Type {FLOAT32}.'
        ) from None
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows) or len(set(map(len, rows))) != 1:
        return None
    try:
        logits = np.array([list(map(_as_logit, row)) for row in rows])
    except OverflowError:
        raise WordbetError("The reply has a logit that is too large for a float.") from None
    # What float32 cannot hold is infinite here too. Bits beyond that would overflow in everybody's paired tests.
    return np.where(np.abs(logits) > np.finfo(_FLOAT32).max, np.copysign(np.inf, logits), logits)


def _as_logit(value: Any) -> float:
    if value is None:
        return -np.inf
    if type(value) not in (int, float):
        raise WordbetError("The reply has a logit that is not a number. A zero bet is null.")
    return float(value)


def _described(logits: Logits | None) -> str:
    return "no lists of equal length" if logits is None else f"{logits.shape[1]:,} for each of {len(logits):,}"
