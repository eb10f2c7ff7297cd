"""Models of the byte game whose bits can be worked out with no help from Wordbet."""

import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.special import log_softmax

import wordbet

TEXTS = ["The cat sat on the mat.\n", "été, 三國", "x", "def f():\n    return 1\n" * 3]


def table(size, seed=0):
    return np.random.default_rng(seed).normal(size=(size + 1, size))


class Summing:
    """Its logits add up a row for each token in its window, so every token that it is shown matters."""

    def __init__(self, seed=0, size=256, window=1024, **settings):
        self.rows = table(size, seed) / 4
        self.start_token = size
        self.window = window
        self.read = 0
        vars(self).update(settings)

    def logits(self, tokens):
        assert tokens.shape[1] <= self.window
        self.read += tokens.size
        return self.rows[tokens].cumsum(axis=1)

    def bits_after(self, context, token):
        return -log_softmax(self.rows[context].sum(axis=0))[token] / np.log(2)


class Even:
    start_token, window = 0, 64

    def __init__(self, size=256, tokenizer=None):
        self.size = size
        self.tokenizer = tokenizer

    def logits(self, tokens):
        return np.zeros((*tokens.shape, self.size))


class Counting:
    """A compressor that learns: Laplace's rule over all that it has been shown, in any lane."""

    lanes = 2

    def __init__(self):
        self.counts = np.ones(256)
        self.calls = []

    def begin(self, count):
        self.calls.append(count)
        return np.tile(np.log(self.counts), (count, 1))

    def step(self, lanes, tokens):
        self.calls.append((lanes.tolist(), bytes(tokens.tolist())))
        np.add.at(self.counts, tokens, 1)
        return np.tile(np.log(self.counts), (len(lanes), 1))


def evaluated(text, models, **options):
    """Return the result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = wordbet.evaluate(text, models, **{"quiet": True} | options)
    return result, "\n".join(str(each.message) for each in caught)


def total_bits(text, model, **options):
    [system] = evaluated(text, [model], **options)[0].systems
    return system["bits_per_byte"] * system["bytes"]


@contextmanager
def stopping_at(count):
    """For models that read STOP_AT. As an attribute, it would make them other models."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("STOP_AT", str(count))
        yield


def contexts(tokens, start, window, overlap):
    """Yield what stands before each token, by the rule as the docs state it."""
    sequence = [start, *tokens]
    context = [start]
    for index, token in enumerate(tokens):
        if overlap is None and index >= window:
            # lm-evaluation-harness: windows that do not overlap, but the last reaches back until it is full.
            end = min((index // window + 1) * window, len(tokens))
            context = sequence[end - window : index + 1]
        yield context, token
        context = [*context, token]
        if len(context) > window and overlap:
            context = context[-overlap:]
