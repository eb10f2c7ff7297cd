"""Which sentences are cut, and where."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.game.dice import Dice

Sampling = Literal["token", "sentence"]

_SHARED_OPENING = 8


@dataclass(frozen=True)
class Cuts:
    """Drawn places, in random order."""

    sentences: Ints
    positions: Ints  # the length of the context
    inclusions: Floats  # the probability that this very place was drawn
    capped_share: float  # of all places, those in sentences that were sure to be drawn


@dataclass(frozen=True)
class DrawnSentences:
    """In random order."""

    sentences: Ints
    probabilities: Floats
    capped_share: float


def first_occurrences(tokens: Ints, offsets: Ints) -> Ints:
    """Return for each sentence the first of its group: those that repeat it, or share its first eight words."""
    places = offsets[:-1, None] + np.arange(_SHARED_OPENING)
    in_sentence = places < offsets[1:, None]
    openings = np.where(in_sentence, tokens[np.minimum(places, len(tokens) - 1)], -1)
    _, firsts, groups = np.unique(openings, axis=0, return_index=True, return_inverse=True)
    return firsts[groups.ravel()]


def distinct_sentences(tokens: Ints, offsets: Ints) -> Ints:
    """Return the sentences that repeat no earlier one."""
    return np.unique(first_occurrences(tokens, offsets))


def draw_cuts(places: Ints, count: int, sampling: Sampling, dice: Dice) -> Cuts:
    """Draw `count` sentences and a place in each. `places[i]` is how many sentence i offers, perhaps none."""
    drawn = draw_sentences(places, count, sampling, dice, in_text_order=False)
    offered = places[drawn.sentences]
    return Cuts(drawn.sentences, dice.below(offered), drawn.probabilities / offered, drawn.capped_share)


def draw_sentences(places: Ints, count: int, sampling: Sampling, dice: Dice, *, in_text_order: bool) -> DrawnSentences:
    """Make one systematic pass over the sentences that offer a place: shuffled, or else in the text's order."""
    sizes = places.astype(np.int64) if sampling == "token" else (places > 0).astype(np.int64)
    capped = _capped(sizes, count)
    rest = np.flatnonzero(~capped & (sizes > 0))
    if not in_text_order:
        rest = rest[dice.permutation(len(rest))]
    left = count - int(capped.sum())
    total = max(int(sizes[rest].sum()), 1)
    # In integers: a sentence spans left * size, and the points lie `total` apart.
    points = dice.below(np.array([total])) + total * np.arange(left)
    span_ends = np.cumsum(sizes[rest] * left)
    drawn = rest[np.searchsorted(span_ends, points, side="right")]
    sentences = np.concatenate([np.flatnonzero(capped), drawn])
    sentences = sentences[dice.permutation(count)]
    return DrawnSentences(
        sentences=sentences,
        probabilities=np.where(capped[sentences], 1, sizes[sentences] * left / total),
        capped_share=float(places[capped].sum() / max(places.sum(), 1)),
    )


def _capped(sizes: Ints, count: int) -> Bools:
    """Mark the sentences that are sure to be drawn: cap at 1 and rescale, until no probability exceeds 1."""
    capped = np.zeros(len(sizes), bool)
    while True:
        left = count - capped.sum()
        total = sizes[~capped].sum()
        over = ~capped & (sizes > 0) & (sizes * left >= total)
        if not over.any():
            return capped
        capped |= over
