"""From logits to bits. The referee normalises them itself, in float64, so a sum above 1 gains nothing."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.threads import core_count, do_in_threads

# Of any floating type. The last axis runs over what may come next.
Logits = NDArray[np.floating[Any]]

# So many fit in a core's cache as float64.
_VALUES_AT_ONCE = 1 << 16
_LEAST_VALUES_FOR_THREADS = 1 << 20


def check_shape(logits: Logits, leading: tuple[int, ...], size: int) -> None:
    """Require a bet on each of `size` tokens at every place. Logits beyond those are allowed."""
    if logits.shape[:-1] != leading:
        wanted = ", ".join(map(str, (*leading, size)))
        raise WordbetError(
            f"The logits have the shape {list(logits.shape)}, where [{wanted}] is needed. "
            "Return a row of logits for each place that is asked about, with the tokens along the last axis."
        )
    if logits.shape[-1] < size:
        raise WordbetError(
            f"The model gives {logits.shape[-1]:,} logits, but its alphabet has {size:,} tokens. "
            "Name the tokenizer that it was trained with; without one, it must bet on all 256 bytes."
        )


def bits_of(logits: Logits, truths: Ints) -> Floats:
    """Return what the true choice costs under each row of logits. A zero bet costs infinitely many."""
    peaks, log_sums = log_totals(logits)
    require_a_bet(peaks)
    with np.errstate(over="ignore"):
        # The peak goes first. Added to a huge one, the logarithm of the sum would round away.
        gaps = peaks - logits[np.arange(len(logits)), truths]
        return (gaps + log_sums) / math.log(2)


def require_a_bet(peaks: Floats) -> None:
    if (peaks == -np.inf).any():
        raise WordbetError("The model places no bet at all: every logit of a row is minus infinity. Check its masks.")


def log_totals(logits: Logits) -> tuple[Floats, Floats]:
    """Return the ln of each row's total bet in two parts: its highest logit, and what the sum adds to that."""
    peaks = np.empty(logits.shape[:-1])
    log_sums = np.empty(logits.shape[:-1])
    step = max(_VALUES_AT_ONCE // logits[0].size, 1)
    threads = core_count() if logits.size >= _LEAST_VALUES_FOR_THREADS else 1

    def add_up(thread: int) -> None:
        for first in range(thread * step, len(logits), threads * step):
            some = slice(first, first + step)
            peaks[some], log_sums[some] = _log_totals(logits[some])

    do_in_threads(add_up, range(threads))
    return peaks, log_sums


def looks_like_probabilities(logits: Logits) -> bool:
    rows = logits[:16].astype(np.float64)
    return bool(rows.min() >= 0 and np.allclose(rows.sum(axis=-1), 1, atol=0.02))


def _log_totals(logits: Logits) -> tuple[Floats, Floats]:
    peaks = logits.max(axis=-1).astype(np.float64)
    if not (peaks < np.inf).all():
        fault = "NaN" if np.isnan(peaks).any() else "plus infinity"
        raise WordbetError(
            f"The model's logits hold {fault}. Check its weights and its masks, or run it in float32. "
            "A zero bet is minus infinity."
        )
    bets = logits.astype(np.float64)
    with np.errstate(over="ignore", divide="ignore"):
        bets -= np.where(peaks == -np.inf, 0, peaks)[..., None]
        np.exp(bets, out=bets)
        return peaks, np.log(bets.sum(axis=-1))
