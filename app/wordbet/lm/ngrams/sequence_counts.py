"""Counts a back-off model's sequences below a cost, without listing their last words.

After a history h, the words below a limit are those of its own n-grams, plus those of the shorter history once the
back-off is paid, less the ones among the latter that h prices itself. Each term is a search in presorted costs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.words.windows.rules import TIE
from wordbet.lm.ngrams.costs import CostTable, edges_between, falling_within_histories
from wordbet.lm.ngrams.trie import ROOT, NgramTrie

_PREFIXES_AT_ONCE = 16_384
_COUNTED_AT_ONCE = 8192  # so that a censored window ends early
_HISTORIES_AT_ONCE = 256
_IN_STEP = 32
_BUCKETS_PER_NAT = 1024
_BUCKETED_NATS = 32


class Shadows(NamedTuple):
    costs: Floats  # for each history, sorted: what the words of its n-grams cost after the shorter history
    cheapest: Floats  # for each history, side by side: its first own cost and its first shadow
    buckets: Ints  # how many unigrams cost less than each step of a fine grid
    order: int


def shadows_of(trie: NgramTrie, table: CostTable) -> Shadows:
    own = np.empty(len(trie))
    own[table.nodes] = table.costs
    costs = _costs_after_suffix(trie.parents, trie.suffixes, table.backoff_costs, own)
    costs = costs[falling_within_histories(trie.children, -costs)]
    starts = trie.children[: trie.levels[-2]]
    has_children = trie.children[1 : len(starts) + 1] > starts
    cheapest = np.full((len(starts), 2), np.inf)
    cheapest[has_children] = np.column_stack([table.costs[starts[has_children]], costs[starts[has_children]]])
    grid = np.append(np.arange(_BUCKETS_PER_NAT * _BUCKETED_NATS + 1) / _BUCKETS_PER_NAT, np.inf)
    return Shadows(costs, cheapest, np.searchsorted(table.costs[trie.level(1)], grid).astype(np.int32), trie.order)


def sequence_counts(
    table: CostTable, shadows: Shadows, histories: Ints, spare: Floats, length: int
) -> Iterator[tuple[int, int]]:
    """Yield, in parts, how many sequences after the histories cost less than spare - TIE, and than spare + TIE."""
    if length == 1:
        for start in range(0, len(histories), _COUNTED_AT_ONCE):
            part = slice(start, start + _COUNTED_AT_ONCE)
            yield _count_words(table, shadows, histories[part], spare[part])
        return
    while len(histories):
        batch = histories[:_PREFIXES_AT_ONCE]
        high = spare[:_PREFIXES_AT_ONCE] + TIE
        # The n-gram that prices a word is the history after it.
        counts, _, after, costs = edges_between(table, batch, np.zeros(len(high)), high, _PREFIXES_AT_ONCE, table.nodes)
        yield from sequence_counts(table, shadows, after, np.repeat(spare[: len(counts)], counts) - costs, length - 1)
        histories = histories[len(counts) :]
        spare = spare[len(counts) :]


@kernel
def _costs_after_suffix(parents: Ints, suffixes: Ints, backoff_costs: Floats, own: Floats) -> Floats:
    costs = np.full(len(own), np.inf)
    for node in range(1, len(own)):
        if parents[node] != ROOT:
            history = suffixes[parents[node]]
            offset = 0.0
            while history != parents[suffixes[node]]:
                offset += backoff_costs[history]
                history = suffixes[history]
            costs[node] = offset + own[suffixes[node]]
    return costs


@kernel
def _search_together(costs: Floats, starts: Ints, sizes: Ints, limits: Floats, count: int) -> tuple[int, int]:
    """Count the costs below limit - TIE and below limit + TIE, over many sorted runs.

    The binary searches go in step and without branches, so that their cache misses overlap.
    """
    last = len(costs) - 1
    places = np.empty(_IN_STEP, np.int64)
    better = not_worse = 0
    for first in range(0, count, _IN_STEP):
        group = slice(first, min(first + _IN_STEP, count))
        group_starts = starts[group]
        left = sizes[group]
        group_limits = limits[group]
        longest = 0
        for run in range(len(left)):
            places[run] = group_starts[run]
            longest = longest | left[run]
        while longest:
            for run in range(len(left)):
                half = left[run] >> 1
                is_below = costs[np.uint64(min(places[run] + half, last))] < group_limits[run] + TIE
                places[run] += (left[run] - half) * is_below
                left[run] = half
            longest >>= 1
        for run in range(len(left)):
            place = places[run]
            start = group_starts[run]
            not_worse += place - start
            while costs[np.uint64(place - 1)] >= group_limits[run] - TIE and place > start:
                place -= 1
            better += place - start
    return better, not_worse


@kernel
def _count_words(table: CostTable, shadows: Shadows, histories: Ints, spare: Floats) -> tuple[int, int]:
    children = table.children
    suffixes = table.suffixes
    backoff_costs = table.backoff_costs
    costs = table.costs
    shadow_costs, cheapest, buckets, order = shadows
    # The runs that need a search: among own costs, among shadows, and among the unigrams.
    shape = (3, _HISTORIES_AT_ONCE * order)
    starts = np.empty(shape, np.int64)
    sizes = np.empty(shape, np.int64)
    limits = np.empty(shape)
    better = not_worse = 0
    for first in range(0, len(histories), _HISTORIES_AT_ONCE):
        own = shadowed = unigrams = 0
        for index in range(first, min(first + _HISTORIES_AT_ONCE, len(histories))):
            node = np.uint32(histories[index])
            limit = spare[index]
            while node != ROOT:
                shorter_limit = limit - backoff_costs[node]
                if node < len(cheapest):
                    start = children[node]
                    size = children[node + np.uint32(1)] - children[node]
                    starts[0, own] = start
                    sizes[0, own] = size
                    limits[0, own] = limit
                    own += cheapest[node, 0] < limit + TIE
                    starts[1, shadowed] = start
                    sizes[1, shadowed] = size
                    limits[1, shadowed] = shorter_limit
                    shadowed += cheapest[node, 1] < shorter_limit + TIE
                node = np.uint32(suffixes[node])
                limit = shorter_limit
            low = buckets[np.uint32(min(max(limit - TIE, 0.0), _BUCKETED_NATS) * _BUCKETS_PER_NAT)]
            high = buckets[np.uint32(min(max(limit + TIE, 0.0), _BUCKETED_NATS) * _BUCKETS_PER_NAT + 1)]
            better = better + low
            not_worse = not_worse + low
            starts[2, unigrams] = 1 + low
            sizes[2, unigrams] = high - low
            limits[2, unigrams] = limit
            unigrams += high > low
        for kind, count in enumerate((own, shadowed, unigrams)):
            sign = -1 if kind == 1 else 1
            found = _search_together(
                shadow_costs if sign < 0 else costs, starts[kind], sizes[kind], limits[kind], count
            )
            better = better + sign * found[0]
            not_worse = not_worse + sign * found[1]
    return better, not_worse
