"""An unbiased estimate of a window's rank, from a fixed number of prefixes of each length."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.game.words.windows.count import EdgesBelow, PrefixTree
from wordbet.game.words.windows.rules import WindowRank, WindowRules, censored, check_length


@dataclass(frozen=True)
class _Draw:
    """The prefixes drawn at one length, in the order of the draw."""

    parents: Ints  # positions in the draw before
    inclusions: Floats  # the probability of being drawn, given the draw before
    weights: Floats  # how many prefixes each stands for


def estimate_rank(edges: EdgesBelow, answer: Ints, rules: WindowRules, size: int, seed: int = 0) -> WindowRank:
    """Estimate the answer's rank and its standard error, from at most `size` prefixes of each length."""
    check_length(len(answer))
    if size < 2:
        raise WordbetError("An estimate needs at least 2 prefixes.")
    tree = PrefixTree(edges, answer, rules)
    if tree.answer_cost == np.inf:
        return censored(rules)
    random = np.random.default_rng([seed, *tree.answer])
    prefixes = [tree.root]
    draws = [_Draw(parents=np.zeros(1, np.int64), inclusions=np.ones(1), weights=np.ones(1))]
    for _ in answer[1:]:
        branches = [tree.branches(prefix) for prefix in prefixes]
        offsets = offsets_of(np.array([len(each) for each in branches]))
        if not offsets[-1]:
            prefixes = []
            break
        parents = np.repeat(np.arange(len(branches)), np.diff(offsets))
        costs = np.concatenate([each.costs for each in branches])
        weights = draws[-1].weights[parents]
        drawn, inclusions = _draw_by_cost(costs, weights, size, random.random())
        parents = parents[drawn]
        places = drawn - offsets[parents]  # among the branches of each one's parent
        prefixes = [branches[parent].prefix(place) for parent, place in zip(parents, places, strict=True)]
        draws.append(_Draw(parents, inclusions, weights[drawn] / inclusions))

    weights = draws[-1].weights
    totals = np.zeros(len(weights))
    for index, prefix in enumerate(prefixes):
        better, not_worse = tree.count_last_words(prefix)
        if prefix.words == tree.answer[:-1]:
            not_worse -= 1  # The answer is not its own rival.
        totals[index] = weights[index] * (better + not_worse) / 2
    rank = 1 + float(totals.sum())
    if rank > rules.max_rank:
        return censored(rules)
    return WindowRank(rank, censored=False, standard_error=_standard_error(totals, draws))


def _draw_by_cost(costs: Floats, weights: Floats, size: int, start: float) -> tuple[Ints, Floats]:
    """Return the positions drawn, and the probability of each.

    The sample is systematic along rising cost, in proportion to weight times bet, capped at 1.
    """
    order = np.argsort(costs)
    if len(order) <= size:
        return order, np.ones(len(order))
    relative_bets = np.exp(costs[order[0]] - costs[order])
    # The floor keeps the dearest prefixes within reach of the running sum.
    shares = np.maximum(weights[order] * relative_bets, 1e-200)
    capped = np.zeros(len(shares), bool)
    while True:
        left = size - capped.sum()
        inclusions = shares * (left / shares.sum(where=~capped))
        # One draw is always left for the uncapped, so that each of them has a chance.
        over = np.flatnonzero(~capped & (inclusions > 1))[: left - 1]
        if not len(over):
            break
        capped[over] = True
    rest = np.flatnonzero(~capped)
    points = start + np.arange(left)
    hits = np.searchsorted(np.cumsum(inclusions[rest]), points, side="right")
    hits = np.minimum(hits, len(rest) - 1)
    drawn = np.union1d(np.flatnonzero(capped), rest[hits])
    return order[drawn], np.where(capped[drawn], 1, np.minimum(inclusions[drawn], 1))


def _standard_error(totals: Floats, draws: list[_Draw]) -> float:
    """Add up each draw's variance, from the differences between neighbours, as is usual for systematic samples."""
    variance = 0.0
    for draw, before in pairwise(reversed(draws)):
        uncertain = draw.inclusions < 1
        count = int(uncertain.sum())
        # The spread of an earlier draw already shows most of the noise of the later ones; this is the rest.
        unseen_shares = (1 - draw.inclusions) / before.weights[draw.parents]
        if count > 1:
            shares = unseen_shares[uncertain]
            neighbours_share = (shares[1:] + shares[:-1]) / 2
            squared_gaps = np.diff(totals[uncertain]) ** 2
            variance += (squared_gaps * neighbours_share).sum() * count / (2 * (count - 1))
        elif count:
            variance += float((totals**2 * unseen_shares).sum())
        totals = np.bincount(draw.parents, totals, len(before.weights)).astype(np.float64)
    return float(np.sqrt(variance))
