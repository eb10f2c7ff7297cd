"""Held-out training text, and the weights that are fitted on it."""

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.text.corpus import Corpus

_ONE_IN = 10
_LARGEST_SHARE = 0.3
_EM_STEPS = 300
_SETTLED = 1e-5


def held_out_sentences(text: Corpus) -> Bools:
    """Mark every tenth document, since a test text is of other documents; failing that, the last tenth of the text."""
    held = text.documents % _ONE_IN == _ONE_IN - 1
    if 0 < held.mean() <= _LARGEST_SHARE:
        return held
    return np.arange(len(text)) >= len(text) - max(len(text) // _ONE_IN, 1)


def split_held_out(text: Corpus) -> tuple[Corpus, Corpus]:
    """Return the text to count and the text to tune on. A single sentence has to be both."""
    held = held_out_sentences(text)
    return (text, text) if held.all() else (text.select(~held), text.select(held))


def em_weights(bets: Floats) -> Floats:
    """Return the likeliest weights of a linear mix. `bets` has a row for each model and a column for each event.

    Each model is granted one more event, so that a small text drives no weight to 0 or 1.
    """
    models, events = bets.shape
    weights = np.full(models, 1 / models)
    for _ in range(_EM_STEPS):
        previous = weights
        weights = (weights * (bets @ (1 / (weights @ bets))) + 1) / (events + models)
        if np.abs(weights - previous).max() < _SETTLED:
            break
    return weights


def bucket_weights(first: Floats, second: Floats, buckets: Ints, bucket_count: int) -> Floats:
    """Return the weight of `first` against `second`, fitted on each bucket's events."""
    bets = np.array([first, second])
    return np.array([em_weights(bets[:, buckets == bucket])[0] for bucket in range(bucket_count)])
