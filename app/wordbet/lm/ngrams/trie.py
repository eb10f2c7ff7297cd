"""A set of n-grams as flat arrays, which is also an automaton over histories."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.compiled import kernel
from wordbet.base.scanning.bits import signed
from wordbet.base.threads import do_in_slices

ROOT = 0


@dataclass(frozen=True)
class NgramTrie:
    """Nodes are n-grams, sorted by length, parent and last symbol.

    Node 0 is the empty n-gram, and node 1 + s is the unigram of symbol s, for every symbol.
    """

    symbols: Ints  # the n-gram's last symbol
    parents: Ints  # the n-gram without its last symbol
    suffixes: Ints  # its longest proper suffix in the trie
    children: Ints  # the n-grams that extend node i are children[i]:children[i + 1]
    levels: Ints  # the n-grams of length n are levels[n]:levels[n + 1]

    @classmethod
    def link(cls, symbols: Ints, parents: Ints) -> "NgramTrie":
        """Derive the other arrays. Compiled loops trust them, so a broken trie raises ValueError here."""
        symbols = np.require(symbols, np.int32, ["C", "W"])
        parents = np.require(parents, np.int32, ["C", "W"])
        if len(symbols) != len(parents) or len(symbols) < 2 or not _is_sorted_trie(symbols, parents):
            raise ValueError("the n-grams do not form a trie")
        children = children_of(parents)
        levels = [0, 1]
        while levels[-1] < len(parents):
            levels.append(int(children[levels[-1]]))
        suffixes = np.zeros(len(symbols), np.int32)
        # A level needs only the suffixes of shorter n-grams.
        for start, end in pairwise(levels[2:]):
            do_in_slices(partial(_link_level, symbols, parents, suffixes, children, slice(start, end)), end - start)
        return cls(symbols, parents, suffixes, children, np.array(levels))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], prefix: str = "") -> "NgramTrie":
        return cls.link(arrays[f"{prefix}symbols"], arrays[f"{prefix}parents"])

    def to_arrays(self, prefix: str = "") -> dict[str, Any]:
        return {f"{prefix}symbols": self.symbols, f"{prefix}parents": self.parents}

    def __len__(self) -> int:
        return len(self.symbols)

    @property
    def order(self) -> int:
        return len(self.levels) - 2

    @property
    def symbol_count(self) -> int:
        return int(self.levels[2]) - 1

    def level(self, length: int) -> slice:
        """Return the nodes of the n-grams of one length."""
        return slice(int(self.levels[length]), int(self.levels[length + 1]))

    def walk(self, stream: Ints) -> Ints:
        """Return, for each position, the longest n-gram of the trie that ends there."""
        nodes = np.empty(len(stream), np.int32)

        def walk_part(part: slice) -> None:
            _walk(self.symbols, self.suffixes, self.children, self.order, stream, part.start, nodes[part])

        do_in_slices(walk_part, len(stream))
        return nodes


def children_of(parents: Ints) -> Ints:
    """Return the array `children` of a trie with these parents."""
    children = np.empty(len(parents) + 1, np.int32)
    _find_children(parents, children)
    return children


@kernel
def _find_children(parents: Ints, children: Ints) -> None:
    child = 1
    for node in range(len(children)):
        while child < len(parents) and parents[child] < node:
            child += 1
        children[node] = child


@kernel
def find_child(symbols: Ints, children: Ints, node: int, symbol: int) -> int:
    """Return the node that extends `node` with `symbol`, or -1."""
    if node == ROOT:
        return 1 + symbol
    low = signed(children[np.uint32(node)])
    size = children[np.uint32(node + 1)] - low
    if size == 0:
        return -1
    # A search without branches: the processor cannot guess them, and without them it overlaps several searches.
    while size > 1:
        half = size >> 1
        low += half & -signed(symbols[np.uint64(low + half)] <= symbol)
        size -= half
    return low if symbols[np.uint64(low)] == symbol else -1


@kernel
def advance(symbols: Ints, suffixes: Ints, children: Ints, node: int, symbol: int) -> int:
    """Return the longest n-gram that ends with `symbol`, after the history `node`."""
    while True:
        child = find_child(symbols, children, node, symbol)
        if child >= 0:
            return child
        node = suffixes[node]


@kernel
def _walk(symbols: Ints, suffixes: Ints, children: Ints, order: int, stream: Ints, first: int, nodes: Ints) -> None:
    """Fill in the nodes of the positions from `first` on. No n-gram reaches further back than `order` symbols."""
    node = ROOT
    for position in range(max(first - order, 0), first + len(nodes)):
        node = advance(symbols, suffixes, children, node, stream[position])
        if position >= first:
            nodes[position - first] = node


def _link_level(symbols: Ints, parents: Ints, suffixes: Ints, children: Ints, level: slice, part: slice) -> None:
    nodes = range(level.start, level.stop)[part]
    _link_suffixes(symbols, parents, suffixes, children, nodes.start, nodes.stop)


@kernel
def _link_suffixes(symbols: Ints, parents: Ints, suffixes: Ints, children: Ints, start: int, end: int) -> None:
    for node in range(start, end):
        suffixes[node] = advance(symbols, suffixes, children, suffixes[parents[node]], symbols[node])


@kernel
def _is_sorted_trie(symbols: Ints, parents: Ints) -> bool:
    symbol_count = 0
    for node in range(1, len(symbols)):
        parent = parents[node]
        symbol = symbols[node]
        if parent == ROOT and symbol == symbol_count == node - 1:
            symbol_count += 1
        elif not (ROOT < parent < node and 0 <= symbol < symbol_count):
            return False
        if node > 1 and (parent, symbol) <= (parents[node - 1], symbols[node - 1]):
            return False
    return True
