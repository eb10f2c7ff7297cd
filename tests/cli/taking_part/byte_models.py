"""A lab's own models for the byte game. Each bet depends on all that its lane has read, so a lost token shows."""

import os
import time
from pathlib import Path

import numpy as np


def gate_after(tokens):
    """While this file exists, a model that has read these tokens of a passage does not bet on the next."""
    return Path("gate-" + "-".join(map(str, tokens)))


def _wait_at_gates(lanes):
    for gate in filter(Path.exists, map(gate_after, lanes)):
        gate.with_name(f"at-{gate.name}").touch()
        while gate.exists():
            time.sleep(0.02)


class Wide:
    """It reads bytes, but has more logits than there are bytes."""

    start_token, window, lanes = 10, 64, 3
    size, seed = 300, 0

    def __init__(self):
        self.table = np.random.default_rng(self.seed).normal(size=(97, self.size)).astype(np.float32)

    def logits(self, tokens):
        print("Chatter that belongs in no JSON.")
        _wait_at_gates(tokens[:, 1:])
        logits = self.table[tokens.cumsum(axis=1) % len(self.table)]
        # Its probe reads fewer.
        if tokens.shape[1] > 10 and os.environ.get("FAULT") == "nan":
            logits[:, :, 5] = np.nan
        if tokens.shape[1] > 10 and os.environ.get("FAULT") == "raise":
            raise RuntimeError("CUDA out of memory")
        return logits


class Other(Wide):
    seed = 1


class Narrow(Wide):
    window = 16


class Tokens(Wide):
    """Its window is shorter than a passage."""

    tokenizer = "tokenizer.json"
    size, window = 340, 12


class Learner:
    lanes = 3

    def __init__(self):
        self.counts = np.full((256, 256), 0.01)

    def begin(self, count):
        self.read = [[] for _ in range(count)]
        return np.log(self.counts[[0] * count])

    def step(self, lanes, tokens):
        for lane, token in zip(lanes, tokens, strict=True):
            self.counts[(self.read[lane] or [0])[-1], token] += 1
            self.read[lane].append(token)
        _wait_at_gates(self.read[lane] for lane in lanes)
        return np.log(self.counts[tokens] + self.counts.mean(axis=0))
