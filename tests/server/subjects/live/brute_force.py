"""The rank of a two-word window, from the costs of all pairs."""

import numpy as np

from tests.server.factories import VOCABULARY, model


def brute_force_rank(window):
    first = -np.log(model().distribution(window["context"])[:-1])
    second = -np.log([model().distribution([*window["context"], word])[:-1] for word in VOCABULARY.words])
    costs = first[:, None] + second
    own = costs[tuple(VOCABULARY.encode(window["answer"]))]
    return 1 + (costs < own - 1e-5).sum() + ((abs(costs - own) <= 1e-5).sum() - 1) / 2
