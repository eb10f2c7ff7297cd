"""Sequences of tokens as a tree of their prefixes."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from wordbet.base.arrays import Ints, offsets_of
from wordbet.lm.adapters.causal.tokens import Tokens

_TOKEN_BITS = 24


class TokenTrie:
    """Nodes are sorted by length, then by parent, then by token. Node 0 is the empty prefix."""

    def __init__(self, sequences: Sequence[Tokens]) -> None:
        lengths = np.fromiter(map(len, sequences), np.int64, len(sequences))
        starts = offsets_of(lengths)
        all_tokens = np.fromiter(chain.from_iterable(sequences), np.int64, starts[-1])
        # The node at which each sequence ends.
        self.end_nodes: Ints = np.zeros(len(sequences), np.int64)
        self.levels: list[slice] = []
        level_keys = [np.array([-1])]
        size = 1
        for depth in range(lengths.max(initial=0)):
            going_on = np.flatnonzero(lengths > depth)
            keys = _keys(self.end_nodes[going_on], all_tokens[starts[going_on] + depth])
            distinct, places = np.unique(keys, return_inverse=True)
            self.end_nodes[going_on] = size + places
            self.levels.append(slice(size, size + len(distinct)))
            level_keys.append(distinct)
            size += len(distinct)
        self._keys = np.concatenate(level_keys)
        self.parents: Ints = np.maximum(self._keys >> _TOKEN_BITS, 0).astype(np.int32)
        self.tokens: Ints = (np.maximum(self._keys, 0) % 2**_TOKEN_BITS).astype(np.int32)
        self.child_counts: Ints = np.bincount(self.parents[1:], minlength=size)
        self._first_children = 1 + offsets_of(self.child_counts)

    def __len__(self) -> int:
        return len(self.tokens)

    def children(self, node: int) -> slice:
        return slice(self._first_children[node], self._first_children[node + 1])

    def lineage(self, node: int) -> list[int]:
        """Return the nodes from the first token down to this one."""
        nodes = []
        while node:
            nodes.append(node)
            node = int(self.parents[node])
        return nodes[::-1]

    def prefix(self, node: int) -> Tokens:
        return tuple(self.tokens[self.lineage(node)].tolist())

    def find(self, parents: Ints, tokens: Ints) -> Ints:
        """Return each parent's child by that token, or -1. A parent of -1 has none."""
        keys = _keys(parents, tokens)
        places = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        return np.where((self._keys[places] == keys) & (parents >= 0), places, -1)


def _keys(parents: Ints, tokens: Ints) -> Ints:
    return (parents.astype(np.int64) << _TOKEN_BITS) + tokens
