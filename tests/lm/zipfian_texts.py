"""Texts that, like real ones, never run out of new words."""

import numpy as np


def zipfian_text(seed, sentences=500):
    ranks = np.random.default_rng(seed).zipf(1.4, (sentences, 10))
    return "".join(" ".join(f"w{rank}" for rank in row) + "\n" for row in ranks)
