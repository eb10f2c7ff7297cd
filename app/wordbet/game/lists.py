"""Checked lists and their answers in, a row per item out."""

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.blocks import ListBlock
from wordbet.game.rows import CUTS, GUESSES, ItemRows

_ROUNDING = 1e-7


def score_block(block: ListBlock, answers: Ints, vocabulary_size: int, unknown_id: int) -> ItemRows:
    """Score each list against its answer, a vocabulary id."""
    count = len(block)
    positions = np.zeros(count, np.int64)
    figures = np.full((count, 3), np.nan)
    cut_bets = np.full((count, len(CUTS)), np.nan)
    guesses = np.full((count, GUESSES), -1, np.int32)
    guess_bets = np.full((count, GUESSES), np.nan)
    for row in range(count):
        span = slice(block.offsets[row], block.offsets[row + 1])
        words = block.words[span]
        if block.bets is not None:
            bets = block.bets[span]
            if (np.diff(bets) > 0).any():
                order = np.argsort(-bets, kind="stable")
                words, bets = words[order], bets[order]
            bets = bets / max(bets.sum(), 1)
            guess_bets[row, : len(bets)] = bets[:GUESSES]
        guesses[row, : len(words)] = words[:GUESSES]
        positions[row] = np.flatnonzero(words == answers[row]).sum() + (answers[row] in words)
        if block.bets is not None:
            figures[row] = _bet_figures(bets, positions[row], vocabulary_size, CUTS, cut_bets[row])
    lengths = np.diff(block.offsets)
    return ItemRows(
        ids=block.ids,
        unknown=answers == unknown_id,
        listed=positions > 0,
        ranks=np.where(positions > 0, positions, (lengths + 1 + vocabulary_size) / 2),
        lengths=lengths,
        bets=figures[:, 0],
        tail_bets=figures[:, 1],
        entropies=figures[:, 2],
        cut_bets=cut_bets,
        guesses=guesses,
        guess_bets=guess_bets,
    )


@kernel
def _tail_bet(listed_mass: float, unlisted: int) -> float:
    return (1 - listed_mass) / unlisted if unlisted > 0 and 1 - listed_mass >= _ROUNDING else 0.0


@kernel
def _bet_figures(
    bets: Floats, position: int, vocabulary_size: int, cuts: Ints, cut_bets: Floats
) -> tuple[float, float, float]:
    """Return the answer's bet, the tail bet and the entropy of one sorted list, and fill `cut_bets`."""
    masses = np.concatenate((np.zeros(1), np.cumsum(bets)))
    unlisted = vocabulary_size - len(bets)
    tail = _tail_bet(masses[-1], unlisted)
    entropy = -unlisted * tail * np.log2(tail) if tail > 0 else 0.0
    for bet in bets:
        if bet > 0:
            entropy -= bet * np.log2(bet)
    for column in range(len(cuts)):
        length = min(cuts[column], len(bets))
        is_listed = 0 < position <= length
        cut_bets[column] = bets[position - 1] if is_listed else _tail_bet(masses[length], vocabulary_size - length)
    return (bets[position - 1] if position else tail), tail, entropy
