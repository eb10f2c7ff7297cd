"""A set of n-grams as flat arrays, which is also an automaton over histories."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wordbet.base.arrays import Ints, offsets_of
from wordbet.base.compiled import kernel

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
        symbols = symbols.astype(np.int32)
        parents = parents.astype(np.int32)
        if len(symbols) != len(parents) or len(symbols) < 2 or not _is_sorted_trie(symbols, parents):
            raise ValueError("the n-grams do not form a trie")
        children = (1 + offsets_of(np.bincount(parents[1:], minlength=len(parents)))).astype(np.int32)
        levels = [0, 1]
        while levels[-1] < len(parents):
            levels.append(int(children[levels[-1]]))
        return cls(symbols, parents, _link_suffixes(symbols, parents, children), children, np.array(levels))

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
        return _walk(self.symbols, self.suffixes, self.children, stream)


@kernel
def find_child(symbols: Ints, children: Ints, node: int, symbol: int) -> int:
    """Return the node that extends `node` with `symbol`, or -1."""
    if node == ROOT:
        return 1 + symbol
    low = children[node]
    high = children[node + 1]
    while low < high:
        middle = (low + high) >> 1
        if symbols[middle] < symbol:
            low = middle + 1
        else:
            high = middle
    return low if low < children[node + 1] and symbols[low] == symbol else -1


@kernel
def advance(symbols: Ints, suffixes: Ints, children: Ints, node: int, symbol: int) -> int:
    """Return the longest n-gram that ends with `symbol`, after the history `node`."""
    while True:
        child = find_child(symbols, children, node, symbol)
        if child >= 0:
            return child
        node = suffixes[node]


@kernel
def _walk(symbols: Ints, suffixes: Ints, children: Ints, stream: Ints) -> Ints:
    nodes = np.empty(len(stream), np.int32)
    node = ROOT
    for position in range(len(stream)):
        node = advance(symbols, suffixes, children, node, stream[position])
        nodes[position] = node
    return nodes


@kernel
def _link_suffixes(symbols: Ints, parents: Ints, children: Ints) -> Ints:
    suffixes = np.zeros(len(symbols), np.int32)
    for node in range(children[1], len(symbols)):
        suffixes[node] = advance(symbols, suffixes, children, suffixes[parents[node]], symbols[node])
    return suffixes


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
