"""Checked lists and their answers in, a row per item out."""

import math

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.blocks import ListBlock
from wordbet.game.rows import CUTS, GUESSES, ItemRows

_ROUNDING = 1e-7
# Logarithms are taken a few lists at a time, while those are in the processor's cache.
_BETS_AT_ONCE = 1 << 16


def score_block(block: ListBlock, answers: Ints, vocabulary_size: int, unknown_id: int) -> ItemRows:
    """Score each list against its answer, a vocabulary id."""
    count = len(block)
    offsets, words = _fixed(block.offsets, np.int64), _fixed(block.words, np.int32)
    positions = np.zeros(count, np.int64)
    guesses = np.full((count, GUESSES), -1, np.int32)
    figures = np.full((count, 3), np.nan)
    cut_bets = np.full((count, len(CUTS)), np.nan)
    guess_bets = np.full((count, GUESSES), np.nan)
    _rank_in_order(offsets, words, _fixed(answers, np.int64), positions, guesses)
    if block.bets is not None:
        bets = _fixed(block.bets, np.float64)
        if len(unsorted := np.flatnonzero(_unsorted(offsets, bets))):
            _rank_by_bet(unsorted, offsets, words, bets, positions, guesses)
            # Ranks are known by now, so only the bets need sorting, which is far quicker than a stable argsort.
            falling = -bets
            for row in unsorted:
                falling[offsets[row] : offsets[row + 1]].sort()
            bets = _fixed(np.negative(falling, out=falling), np.float64)
        _bet_figures(offsets, bets, _log_sums(offsets, bets), positions, vocabulary_size, figures, cut_bets, guess_bets)
    lengths = np.diff(offsets)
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


def _fixed(values: np.ndarray, dtype: type) -> np.ndarray:
    """Give kernels one type of array whatever the source, so that they compile once."""
    view: np.ndarray = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def _log_sums(offsets: Ints, bets: Floats) -> Floats:
    """Return each list's sum of bet × log2 bet."""
    sums = np.zeros(len(offsets) - 1)
    edges = np.unique(np.append(np.searchsorted(offsets, np.arange(0, offsets[-1], _BETS_AT_ONCE)), len(sums)))
    with np.errstate(divide="ignore"):
        for first, last in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            some = bets[offsets[first] : offsets[last]]
            _sum_products(offsets[first : last + 1], some, np.log2(some), sums[first:last])
    return sums


@kernel
def _sum_products(offsets: Ints, bets: Floats, logs: Floats, sums: Floats) -> None:
    for row in range(len(sums)):
        start, end = offsets[row] - offsets[0], offsets[row + 1] - offsets[0]
        row_bets, row_logs = bets[start:end], logs[start:end]
        total = 0.0
        for index in range(len(row_bets)):
            total += row_bets[index] * row_logs[index] if row_bets[index] > 0 else 0.0
        sums[row] = total


@kernel
def _rank_in_order(offsets: Ints, words: Ints, answers: Ints, positions: Ints, guesses: Ints) -> None:
    for row in range(len(answers)):
        listed = words[offsets[row] : offsets[row + 1]]
        answer, position = answers[row], 0
        for index in range(len(listed)):
            position += index + 1 if listed[index] == answer else 0  # No early exit, so that it vectorises.
        positions[row] = position
        for index in range(min(len(listed), GUESSES)):
            guesses[row, index] = listed[index]


@kernel
def _unsorted(offsets: Ints, bets: Floats) -> Bools:
    unsorted = np.zeros(len(offsets) - 1, np.bool_)
    for row in range(len(unsorted)):
        listed = bets[offsets[row] : offsets[row + 1]]
        rises = 0
        for index in range(len(listed) - 1):
            rises += listed[index] < listed[index + 1]
        unsorted[row] = rises > 0
    return unsorted


@kernel
def _rank_by_bet(rows: Ints, offsets: Ints, words: Ints, bets: Floats, positions: Ints, guesses: Ints) -> None:
    """Correct positions and guesses to what a stable sort by falling bet gives."""
    best = np.empty(GUESSES)
    for row in rows:
        start = offsets[row]
        listed = bets[start : offsets[row + 1]]
        if positions[row]:
            place, ahead = positions[row] - 1, 0
            bet = listed[place]
            for index in range(len(listed)):
                ahead += (listed[index] > bet) | ((listed[index] == bet) & (index < place))
            positions[row] = ahead + 1
        best[:] = -1.0
        for index in range(len(listed)):
            slot = GUESSES
            while slot > 0 and listed[index] > best[slot - 1]:
                slot -= 1
                if slot + 1 < GUESSES:
                    best[slot + 1], guesses[row, slot + 1] = best[slot], guesses[row, slot]
            if slot < GUESSES:
                best[slot], guesses[row, slot] = listed[index], words[start + index]
        guesses[row, len(listed) :] = -1


@kernel
def _tail_bet(listed_mass: float, unlisted: int) -> float:
    return (1 - listed_mass) / unlisted if unlisted > 0 and 1 - listed_mass >= _ROUNDING else 0.0


@kernel
def _bet_figures(
    offsets: Ints,
    falling: Floats,
    log_sums: Floats,
    positions: Ints,
    vocabulary_size: int,
    figures: Floats,
    cut_bets: Floats,
    guess_bets: Floats,
) -> None:
    """Fill in the answer's bet, the tail bet and the entropy; then the bets at each cut, and the best bets."""
    masses = np.empty(len(CUTS))
    for row in range(len(positions)):
        bets, position = falling[offsets[row] : offsets[row + 1]], positions[row]
        mass, done = 0.0, 0
        for column in range(len(CUTS)):
            for bet in bets[done : CUTS[column]]:
                mass += bet
            masses[column], done = mass, CUTS[column]
        for bet in bets[done:]:
            mass += bet
        divisor, unlisted = max(mass, 1.0), vocabulary_size - len(bets)
        tail = _tail_bet(mass / divisor, unlisted)
        answer_bet = bets[position - 1] / divisor if position else tail
        entropy = math.log2(divisor) - log_sums[row] / divisor - (unlisted * tail * math.log2(tail) if tail else 0.0)
        figures[row, 0], figures[row, 1], figures[row, 2] = answer_bet, tail, max(entropy, 0.0)
        for column in range(len(CUTS)):
            length = min(CUTS[column], len(bets))
            cut_tail = _tail_bet(masses[column] / divisor, vocabulary_size - length)
            cut_bets[row, column] = answer_bet if 0 < position <= length else cut_tail
        for index in range(min(len(bets), GUESSES)):
            guess_bets[row, index] = bets[index] / divisor
