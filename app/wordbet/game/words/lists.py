"""Checked lists and their answers in, a row per item out."""

import math

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, read_only
from wordbet.base.compiled import kernel
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.entropy import log_sums
from wordbet.game.words.rows import CUTS, GUESSES, ItemRows

# A list that leaves less than this for its tail leaves nothing.
LEAST_TAIL = 1e-7


def score_block(block: ListBlock, answers: Ints, vocabulary_size: int, unknown_id: int) -> ItemRows:
    """Score each list against its answer, a vocabulary id."""
    count = len(block)
    offsets = read_only(block.offsets, np.int64)
    words = read_only(block.words, np.int32)

    positions = np.zeros(count, np.int64)  # of each answer in its list, from 1; 0 if it is unlisted
    guesses = np.full((count, GUESSES), -1, np.int32)
    _rank_in_order(offsets, words, read_only(answers, np.int64), positions, guesses)

    answer_bets = np.full(count, np.nan)
    tail_bets = np.full(count, np.nan)
    entropies = np.full(count, np.nan)
    cut_bets = np.full((count, len(CUTS)), np.nan)
    guess_bets = np.full((count, GUESSES), np.nan)
    lengths = np.diff(offsets)
    lists_zero = np.zeros(count, bool)
    if block.bets is not None:
        bets = read_only(block.bets, np.float64)
        unsorted = np.flatnonzero(_unsorted(offsets, bets))
        if len(unsorted):
            _rank_by_bet(unsorted, offsets, words, bets, positions, guesses)
            # Ranks are known by now, so only the bets need sorting, which is far quicker than a stable argsort.
            bets = _sorted_falling(unsorted, offsets, bets)
        lists_zero[lengths > 0] = bets[offsets[1:][lengths > 0] - 1] == 0
        sums = log_sums(offsets, bets)
        _bet_figures(
            offsets, bets, sums, positions, vocabulary_size, answer_bets, tail_bets, entropies, cut_bets, guess_bets
        )

    listed = positions > 0
    mean_tail_ranks = (lengths + 1 + vocabulary_size) / 2
    return ItemRows(
        ids=block.ids,
        unknown=answers == unknown_id,
        listed=listed,
        ranks=np.where(listed, positions, mean_tail_ranks),
        lengths=lengths,
        bets=answer_bets,
        tail_bets=tail_bets,
        entropies=entropies,
        cut_bets=cut_bets,
        guesses=guesses,
        guess_bets=guess_bets,
        lists_zero=lists_zero,
    )


def _sorted_falling(rows: Ints, offsets: Ints, bets: Floats) -> Floats:
    """Return a copy of the bets, in which those of the lists `rows` fall."""
    negated = -bets
    for row in rows:
        negated[offsets[row] : offsets[row + 1]].sort()
    falling = np.negative(negated, out=negated)
    return read_only(falling, np.float64)


@kernel
def _rank_in_order(offsets: Ints, words: Ints, answers: Ints, positions: Ints, guesses: Ints) -> None:
    """Fill in positions and guesses, taking each list in the order given."""
    for row in range(len(answers)):
        listed = words[offsets[row] : offsets[row + 1]]
        answer = answers[row]
        position = 0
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
            place = positions[row] - 1
            answer_bet = listed[place]
            ahead = 0
            for index in range(len(listed)):
                wins_tie = (listed[index] == answer_bet) & (index < place)
                ahead += (listed[index] > answer_bet) | wins_tie
            positions[row] = ahead + 1
        # An insertion sort that keeps only the best few.
        best[:] = -1.0
        for index in range(len(listed)):
            slot = GUESSES
            while slot > 0 and listed[index] > best[slot - 1]:
                slot -= 1
                if slot + 1 < GUESSES:
                    best[slot + 1] = best[slot]
                    guesses[row, slot + 1] = guesses[row, slot]
            if slot < GUESSES:
                best[slot] = listed[index]
                guesses[row, slot] = words[start + index]
        guesses[row, len(listed) :] = -1


@kernel
def _tail_bet(listed_mass: float, unlisted: int) -> float:
    rest = 1 - listed_mass
    if unlisted > 0 and rest >= LEAST_TAIL:
        return rest / unlisted
    return 0.0


@kernel
def _bet_figures(
    offsets: Ints,
    falling: Floats,
    sums_of_logs: Floats,
    positions: Ints,
    vocabulary_size: int,
    answer_bets: Floats,
    tail_bets: Floats,
    entropies: Floats,
    cut_bets: Floats,
    guess_bets: Floats,
) -> None:
    """Fill in the last five arrays, from lists whose bets fall."""
    cut_masses = np.empty(len(CUTS))
    for row in range(len(positions)):
        bets = falling[offsets[row] : offsets[row + 1]]
        position = positions[row]

        mass = 0.0
        done = 0
        for column in range(len(CUTS)):
            for bet in bets[done : CUTS[column]]:
                mass += bet
            cut_masses[column] = mass
            done = CUTS[column]
        for bet in bets[done:]:
            mass += bet

        divisor = max(mass, 1.0)  # Bets that sum to over 1 are scaled down.
        unlisted = vocabulary_size - len(bets)
        tail = _tail_bet(mass / divisor, unlisted)
        answer_bet = bets[position - 1] / divisor if position else tail
        tail_log_sum = unlisted * tail * math.log2(tail) if tail else 0.0
        entropy = math.log2(divisor) - sums_of_logs[row] / divisor - tail_log_sum
        answer_bets[row] = answer_bet
        tail_bets[row] = tail
        entropies[row] = max(entropy, 0.0)

        for column in range(len(CUTS)):
            length = min(CUTS[column], len(bets))
            cut_tail = _tail_bet(cut_masses[column] / divisor, vocabulary_size - length)
            cut_bets[row, column] = answer_bet if 0 < position <= length else cut_tail
        for index in range(min(len(bets), GUESSES)):
            guess_bets[row, index] = bets[index] / divisor
