"""The check that a network's bets do not depend on later tokens. It catches mistakes; only play stops a cheat."""

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.game.bytes.bets import log_totals, require_a_bet
from wordbet.lm.tokens.model import Network

_LENGTH = 24
_SAMPLE_TOKENS = 4096
# Logits below this are as good as no bet, and masks may write any such value.
_LEAST_LOG_BET = -60
_UNSTEADY = (
    "The model bets otherwise each time that it reads the same text. "
    "Turn its dropout off with .eval(). A model that learns as it reads needs `begin` and `step`."
)


def refuse_looking_ahead(network: Network, tokens: Ints, size: int) -> None:
    """Give it three short texts, made of these tokens, and then the same with other endings."""
    length = min(_LENGTH, network.window.length)
    if length < 2 or not len(tokens):
        return
    sample = tokens[:_SAMPLE_TOKENS].astype(np.int64)
    texts = np.resize(sample, (3, length))
    texts[:, 0] = network.window.start_token
    # Each text keeps another length, so that a leak from one text of a batch into another shows too.
    is_kept = np.arange(length) < np.array([[max(length // 4, 1)], [length // 2], [length - 1]])
    with_other_endings = np.where(is_kept, texts, _others(texts, np.unique(sample), size))

    before = _log_bets(network, texts, is_kept)
    if _agree(before, _log_bets(network, with_other_endings, is_kept), network.rounding):
        return
    if not _agree(before, _log_bets(network, texts, is_kept), network.rounding):
        raise WordbetError(_UNSTEADY)
    raise WordbetError(
        "The model looks ahead: its bets change with tokens that come later, in its text or in another of the batch. "
        "Check its causal mask, that the batch is its first axis, and that the logits at a place are for the next "
        "token. With --step it is shown no token before it has bet on it."
    )


def warn_of_dropout(network: Network) -> None:
    """For play, in which it must not be shown any of the text beforehand."""
    start = np.array([[network.window.start_token]])
    first, second = (_log_bets(network, start, np.ones(start.shape, bool)) for _ in range(2))
    if not _agree(first, second, network.rounding):
        notify_of([_UNSTEADY])


def _others(texts: Ints, usual: Ints, size: int) -> Ints:
    """Return another token for every place: where it can, one that the text has too."""
    if len(usual) < 2:
        return (texts + 1) % size
    return usual[(np.searchsorted(usual, texts) + len(usual) // 2) % len(usual)]


def _log_bets(network: Network, texts: Ints, wanted: Bools) -> Floats:
    logits = np.concatenate([rows.copy() for rows in network.logits_at(texts, wanted)])
    peaks, log_sums = log_totals(logits)
    require_a_bet(peaks)
    with np.errstate(over="ignore"):
        return np.maximum(logits - peaks[:, None] - log_sums[:, None], _LEAST_LOG_BET)


def _agree(first: Floats, second: Floats, rounding: float) -> bool:
    if first.shape != second.shape:
        return False
    spread = max(float(first.std(axis=1).mean()), 1)
    return float(np.abs(first - second).max()) <= rounding * spread
