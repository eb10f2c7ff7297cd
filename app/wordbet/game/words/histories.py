"""Samples whose items also show the sentences before their own."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.game.dice import Dice
from wordbet.game.words.sampling import Cuts, Sampling, draw_sentences


@dataclass(frozen=True)
class Deal:
    items: Cuts
    windows: Cuts
    practice: Cuts


def deal_cuts(
    lengths: Ints, *, items: int, windows: int, practice: int, window_length: int, sampling: Sampling, dice: Dice
) -> Deal:
    """Draw all sentences in one pass in the text's order, which spreads them evenly, and deal them out at random."""
    count = items + windows + practice
    if count > len(lengths):
        raise WordbetError(
            f"{count:,} items, windows and practice items were asked for, "
            f"but the text has only {len(lengths):,} distinct sentences."
        )
    drawn = draw_sentences(lengths, count, sampling, dice, in_text_order=True)
    is_long = lengths[drawn.sentences] >= window_length
    long_count = int(is_long.sum())
    if windows > long_count:
        raise WordbetError(
            f"{windows:,} windows were asked for, but only {long_count:,} of the drawn sentences are long enough."
        )
    # The draw comes in random order, so the first long sentences are a fair choice.
    for_windows = np.flatnonzero(is_long)[:windows]
    others = np.setdiff1d(np.arange(count), for_windows)
    # Shuffled again, as the windows have left the short ones in front.
    others = others[dice.permutation(len(others))]
    window_chances = np.where(is_long, windows / max(long_count, 1), 0.0)
    other_chances = (1 - window_chances) / len(others)

    def cut(chosen: Ints, chances: Floats, words: int) -> Cuts:
        sentences = drawn.sentences[chosen]
        places = lengths[sentences] - words + 1
        inclusions = drawn.probabilities[chosen] * chances[chosen] / places
        return Cuts(sentences, dice.below(places), inclusions, drawn.capped_share)

    return Deal(
        items=cut(others[:items], items * other_chances, 1),
        windows=cut(for_windows, window_chances, window_length),
        practice=cut(others[items:], practice * other_chances, 1),
    )


def history_starts(sentences: Ints, *, size: int, documents: Ints, is_secret: Bools) -> Ints:
    """Return the first sentence of each one's history, which stops at its document's start and at a secret sentence."""
    numbers = np.arange(len(documents))
    after_secret = np.maximum.accumulate(np.where(is_secret, numbers + 1, 0))
    after_earlier_secret = np.concatenate([[0], after_secret[:-1]])
    document_starts = np.searchsorted(documents, documents)
    return np.maximum.reduce([sentences - size, after_earlier_secret[sentences], document_starts[sentences]])
