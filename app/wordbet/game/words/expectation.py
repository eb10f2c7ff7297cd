"""Comparing a predicted perplexity, which counts `</s>` and every bet, with PP_Sh, which sees only lists of words."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.game.words.rows import ItemRows

Verdict = Literal["as predicted", "suggests a change of domain", "suggests a leak"]

# In nats; measured as docs/exponential-models.md describes.
PREDICTION_ERROR = 0.10
CONVERSION_ERROR = 0.03
# The tail's true cost lies between nothing and this multiple of its estimate.
_MOST_TAIL_RATIO = 2
_TAIL_EXPONENT = 1.2
# How many occurrences at the text's own rate of sentence ends smooth each word's rate.
_SMOOTHING = 3
_LARGEST_LOG = 600  # An absurd prediction must not overflow.


@dataclass(frozen=True)
class SentenceEnds:
    """How often a test text's sentences end, and what that costs. Both are per event: a word or `</s>`."""

    share: float
    entropy: float  # nats spent on whether the sentence ends here


def sentence_ends(words: Ints, offsets: Ints) -> SentenceEnds:
    """Measure a text whose sentence i is `words[offsets[i]:offsets[i + 1]]`.

    A model sees an end coming mostly from the last word, so that is how the entropy is estimated, leaving one out.
    """
    ends = np.zeros(len(words), bool)
    ends[offsets[1:] - 1] = True
    other_occurrences = np.bincount(words)[words] - 1
    other_ends = np.bincount(words, ends)[words] - ends
    end_bets = (other_ends + _SMOOTHING * ends.mean()) / (other_occurrences + _SMOOTHING)
    outcome_bets = np.where(ends, end_bets, 1 - end_bets)
    sentences = int(ends.sum())
    events = len(words) + sentences
    return SentenceEnds(share=sentences / events, entropy=float(-np.log(outcome_bets).sum() / events))


def words_only_perplexity(perplexity_with_ends: float, ends: SentenceEnds) -> float:
    """Convert a perplexity that counts `</s>` to one of words alone.

    An event's cost is that of ending or going on, plus that of the word, given that one comes. This keeps the second.
    """
    entropy = (math.log(perplexity_with_ends) - ends.entropy) / (1 - ends.share)
    return math.exp(min(max(entropy, 0), _LARGEST_LOG))


def tail_cost(rows: ItemRows, vocabulary_size: int) -> float:
    """Estimate the nats per item that a model loses because its unlisted words share one flat bet.

    The model's own bets on them are taken to fall with rank by a power law.
    """
    ranks = np.arange(vocabulary_size, 0, -1.0)
    bets = ranks**-_TAIL_EXPONENT
    # Entry k is for a tail of the k + 1 last words: its divergence from the flat one.
    masses = np.cumsum(bets)
    divergences = np.cumsum(bets * np.log(bets)) / masses - np.log(masses / np.arange(1, vocabulary_size + 1))
    tail_sizes = vocabulary_size - rows.lengths[~rows.listed]
    return float(divergences[tail_sizes - 1].sum() / len(rows))


def expected_range(expected: float, tail: float = 0.0) -> tuple[float, float]:
    """Return where PP_Sh should lie, for a words-only predicted perplexity and the lists' `tail_cost`."""
    error = PREDICTION_ERROR + CONVERSION_ERROR
    return expected * math.exp(-error), expected * math.exp(error + _MOST_TAIL_RATIO * tail)


def judge_gap(expected: float, pp_sh_low: float, pp_sh_high: float, tail: float = 0.0) -> Verdict:
    """Say whether PP_Sh is as predicted. It is, unless its whole interval is outside the `expected_range`."""
    lowest, highest = expected_range(expected, tail)
    if pp_sh_high < lowest:
        return "suggests a leak"
    if pp_sh_low > highest:
        return "suggests a change of domain"
    return "as predicted"
