"""Counts a back-off model's sequences below a cost, without listing their last words.

After a history h, the words below a limit are those of its own n-grams, plus those of the shorter history once the
back-off is paid, less the ones among the latter that h prices itself. Each term is a search in presorted costs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.windows.rules import TIE
from wordbet.lm.ngrams.costs import CostTable, edges_between, falling_within_histories
from wordbet.lm.ngrams.trie import ROOT, NgramTrie

_PREFIXES_AT_ONCE = 16_384
_BUCKETS_PER_NAT = 4096
_BUCKETED_NATS = 32


class Shadows(NamedTuple):
    costs: Floats  # for each history, sorted: what the words of its n-grams cost after the shorter history
    cheapest: Floats  # for each history, side by side: its first own cost and its first shadow
    buckets: Ints  # how many unigrams cost less than each step of a fine grid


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
    return Shadows(costs, cheapest, np.searchsorted(table.costs[trie.level(1)], grid).astype(np.int32))


def sequence_counts(
    table: CostTable, shadows: Shadows, histories: Ints, spare: Floats, length: int
) -> Iterator[tuple[int, int]]:
    """Yield, in parts, how many sequences after the histories cost less than spare - TIE, and than spare + TIE."""
    if length == 1:
        yield _count_words(table, shadows, histories, spare)
        return
    while len(histories):
        batch, high = histories[:_PREFIXES_AT_ONCE], spare[:_PREFIXES_AT_ONCE] + TIE
        # The n-gram that prices a word is the history after it.
        counts, _, after, costs = edges_between(table, batch, np.zeros(len(high)), high, _PREFIXES_AT_ONCE, table.nodes)
        yield from sequence_counts(table, shadows, after, np.repeat(spare[: len(counts)], counts) - costs, length - 1)
        histories, spare = histories[len(counts) :], spare[len(counts) :]


@kernel
def _costs_after_suffix(parents: Ints, suffixes: Ints, backoff_costs: Floats, own: Floats) -> Floats:
    costs = np.full(len(own), np.inf)
    for node in range(1, len(own)):
        if parents[node] != ROOT:
            history, offset = suffixes[parents[node]], 0.0
            while history != parents[suffixes[node]]:
                offset += backoff_costs[history]
                history = suffixes[history]
            costs[node] = offset + own[suffixes[node]]
    return costs


@kernel
def _below_both(costs: Floats, start: int, end: int, limit: float) -> tuple[int, int]:
    """Return the first places that reach limit - TIE and limit + TIE. They are mostly equal, and near the start."""
    low, step = start, 1
    while low + step <= end and costs[low + step - 1] < limit - TIE:
        low += step
        step *= 4
    size = min(step - 1, end - low)
    while size > 0:
        half = size >> 1
        is_below = costs[low + half] < limit - TIE
        low += (size - half) * is_below
        size = half
    high = low
    while high < end and costs[high] < limit + TIE:
        high += 1
    return low, high


@kernel
def _count_words(table: CostTable, shadows: Shadows, histories: Ints, spare: Floats) -> tuple[int, int]:
    children, suffixes, backoff_costs, costs = table.children, table.suffixes, table.backoff_costs, table.costs
    shadow_costs, cheapest, buckets = shadows
    better = not_worse = 0
    for index in range(len(histories)):
        node, limit = histories[index], spare[index]
        below = within = 0
        while node != ROOT:
            shorter_limit = limit - backoff_costs[node]
            if node < len(cheapest):
                start, end = np.int64(children[node]), np.int64(children[node + 1])
                if cheapest[node, 0] < limit + TIE:
                    low, high = _below_both(costs, start, end, limit)
                    below, within = below + low - start, within + high - start
                if cheapest[node, 1] < shorter_limit + TIE:
                    low, high = _below_both(shadow_costs, start, end, shorter_limit)
                    below, within = below - low + start, within - high + start
            node, limit = suffixes[node], shorter_limit
        if costs[1] < limit + TIE:
            bucket = int(min(max(limit - TIE, 0.0), _BUCKETED_NATS) * _BUCKETS_PER_NAT)
            low, high = _below_both(costs, np.int64(1 + buckets[bucket]), np.int64(children[1]), limit)
            below, within = below + low - 1, within + high - 1
        # A cost that rounding or a back-off above 1 makes negative counts as zero.
        better += below if spare[index] > TIE else 0
        not_worse += within
    return better, not_worse
