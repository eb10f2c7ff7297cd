"""A game that Wordbet does not have: `evaluation` must rank and export it from its table alone."""

import numpy as np

from wordbet.evaluation.boards import Row
from wordbet.evaluation.paired_tests import Losses, indistinct_pairs
from wordbet.evaluation.standings import Order, standings
from wordbet.game.scores import Score, ScoreTable

BITS = Score("bits", "Bits", "What a letter costs.", better="lower", digits=3, has_interval=True, is_main=True)
HITS = Score("hits", "Hits & misses", "Letters guessed.", better="higher", format="hits", on_board=True)
SPEED = Score("speed", "Speed", "Letters a second.", digits=1)
TABLE = ScoreTable((Score("items", "Items", "", format="count"), BITS, HITS, SPEED), subsets={"all": "All"})


def row(system, bits, hits=0):
    scores = {"items": 200, "hits": hits, "speed": 2.5}
    if bits is not None:
        scores |= {"bits": bits, "bits_low": bits - 0.25, "bits_high": bits + 0.25}
    return Row("lab", system, {"all": scores, "signature": "v1"})


def board(order=None):
    """`close` differs from `best` by less than the noise, and `weak` by far more."""
    noise = np.random.default_rng(0).normal(size=(3, 200))
    noise -= noise.mean(axis=1, keepdims=True)
    means = {"weak": 4.0, "best": 1.0, "close": 1.0625}
    losses = [Losses(mean + own, fallback=np.zeros(200)) for mean, own in zip(means.values(), noise, strict=True)]
    rows = [row(system, mean, hits) for (system, mean), hits in zip(means.items(), (30, 20, 50), strict=True)]
    return standings(TABLE, BITS, rows, indistinct=indistinct_pairs(losses), order=order or Order())
