"""A back-off model's n-grams, presorted by cost, so that its cheapest edges are found without scoring every word."""

from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.lm.ngrams.trie import ROOT, NgramTrie, advance, find_child


class CostTable(NamedTuple):
    """Places `children[h]:children[h + 1]` hold the n-grams after the history h, best first, ties by symbol."""

    children: Ints
    suffixes: Ints
    backoff_costs: Floats  # by node
    nodes: Ints  # by place, as are the others
    symbols: Ints
    bets: Floats
    costs: Floats  # infinite for a symbol that is never an edge


def cost_table(trie: NgramTrie, bets: Floats, backoffs: Floats, offered: Bools) -> CostTable:
    """`offered` tells which symbols are edges."""
    bets = np.where(offered[trie.symbols], bets, 0)
    nodes = falling_within_histories(trie.children, bets)
    bets = bets[nodes]
    with np.errstate(divide="ignore"):
        return CostTable(
            trie.children, trie.suffixes, -np.log(backoffs), nodes, trie.symbols[nodes], bets, -np.log(bets)
        )


def edges_between(
    table: CostTable, histories: Ints, low: Floats, high: Floats, enough: int, labels: Ints
) -> tuple[Ints, Floats, Ints, Floats]:
    """Find the edges with low <= cost < high, up to the history that brings them to `enough`.

    Return their number and the next cost for each history, then their labels (the table's symbols or nodes) and costs.
    """
    symbol_count = int(table.children[1]) - 1
    capacity = min(enough + symbol_count, len(histories) * symbol_count) + 1
    counts = np.empty(len(histories), np.int32)
    next_costs = np.empty(len(histories))
    found = np.empty(capacity, np.int32)
    costs = np.empty(capacity)
    low, high = (np.require(bound, np.float64, ["C", "W"]) for bound in (low, high))
    answered, size = _edges_between(table, histories, low, high, enough, labels, counts, next_costs, found, costs)
    return counts[:answered], next_costs[:answered], found[:size], costs[:size]


@kernel
def falling_within_histories(children: Ints, values: Floats) -> Ints:
    order = np.arange(len(values), dtype=np.int32)
    for node in range(len(values)):
        start = children[node]
        end = children[node + 1]
        if end - start > 16:
            ranked = np.argsort(-values[start:end], kind="mergesort")
            for index in range(end - start):
                order[start + index] = start + ranked[index]
            continue
        for child in range(start + 1, end):
            place = child
            while place > start and values[order[place - 1]] < values[child]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = child
    return order


@kernel
def walk_paths(trie_symbols: Ints, suffixes: Ints, children: Ints, history: int, paths: Ints) -> Ints:
    """Return the history after each row of words."""
    histories = np.empty(len(paths), np.int32)
    for row in range(len(paths)):
        node = history
        for column in range(paths.shape[1]):
            node = advance(trie_symbols, suffixes, children, node, paths[row, column])
        histories[row] = node
    return histories


@kernel
def path_cost(trie_symbols: Ints, bets: Floats, table: CostTable, history: int, path: Ints) -> float:
    total = 0.0
    for symbol in path:
        cost = 0.0
        child = find_child(trie_symbols, table.children, history, symbol)
        while child < 0:
            cost += table.backoff_costs[history]
            history = table.suffixes[history]
            child = find_child(trie_symbols, table.children, history, symbol)
        total += max(cost - np.log(bets[child]), 0.0)
        history = child
    return total


@kernel
def _first_from(costs: Floats, start: int, end: int, offset: float, limit: float) -> int:
    """Return the first place whose cost, after backing off, reaches the limit."""
    if limit <= 0:
        return start
    while start < end:
        middle = (start + end) >> 1
        if offset + costs[middle] < limit:
            start = middle + 1
        else:
            end = middle
    return start


@kernel
def _edges_between(
    table: CostTable,
    histories: Ints,
    low: Floats,
    high: Floats,
    enough: int,
    labels: Ints,
    counts: Ints,
    next_costs: Floats,
    found: Ints,
    costs: Floats,
) -> tuple[int, int]:
    children = table.children
    suffixes = table.suffixes
    backoff_costs = table.backoff_costs
    symbols = table.symbols
    sorted_costs = table.costs
    # A symbol that a longer history has priced holds the number of the current query here.
    priced = np.zeros(children[1], np.int32)
    size = 0
    for query in range(len(histories)):
        node = histories[query]
        offset = 0.0
        next_cost = np.inf
        first = size
        mark = np.int32(query + 1)
        limit = high[query]
        while True:
            start = children[node]
            end = children[node + 1]
            # Unsigned indices spare the test for negative ones.
            for place in range(np.uint32(_first_from(sorted_costs, start, end, offset, low[query])), np.uint32(end)):
                cost = max(offset + sorted_costs[place], 0.0)
                is_new = priced[np.uint32(symbols[place])] != mark
                if cost < limit:
                    found[np.uint64(size)] = labels[place]
                    costs[np.uint64(size)] = cost
                    size += is_new
                elif is_new or cost >= next_cost:
                    next_cost = min(next_cost, cost)
                    break
            if node == ROOT:
                break
            for place in range(np.uint32(start), np.uint32(end)):
                priced[np.uint32(symbols[place])] = mark
            offset += backoff_costs[node]
            node = suffixes[node]
        counts[query] = size - first
        next_costs[query] = next_cost
        if size >= enough:
            return query + 1, size
    return len(histories), size
