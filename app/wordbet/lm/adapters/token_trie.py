"""A vocabulary's words as sequences of a tokenizer's tokens."""

from collections.abc import Sequence

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of

# Of a prefix that is not evaluated, the share left to words outside the vocabulary.
_OUTSIDE_SHARE = 0.1


class TokenTrie:
    """Nodes are token prefixes, sorted by length and then by parent. Node 0 is the empty prefix."""

    def __init__(self, spellings: Sequence[Sequence[int]]) -> None:
        """`spellings[i]` are the tokens of word i; none for a word that cannot be spelled."""
        prefixes = {tuple(tokens[:length]) for tokens in spellings for length in range(len(tokens) + 1)}
        ordered = sorted(prefixes, key=lambda prefix: (len(prefix), prefix))
        nodes = {prefix: node for node, prefix in enumerate(ordered)}
        self.tokens: Ints = np.array([prefix[-1] if prefix else -1 for prefix in ordered])
        self.parents: Ints = np.array([nodes[prefix[:-1]] for prefix in ordered])
        self.depths: Ints = np.array([len(prefix) for prefix in ordered])
        self.word_nodes: Ints = np.array([nodes[tuple(tokens)] for tokens in spellings])
        self._children = 1 + offsets_of(np.bincount(self.parents[1:], minlength=len(ordered)))
        bounds = np.searchsorted(self.depths, np.arange(1, self.depths[-1] + 2))
        self.levels = list(map(slice, bounds[:-1], bounds[1:]))

        # Where the model is not asked, Zipf's law stands in: vocabularies list frequent words first.
        weights = (self.word_nodes > 0) / np.arange(1, len(spellings) + 1)
        own = np.bincount(self.word_nodes, weights, len(ordered))
        below = own.copy()
        for level in reversed(self.levels):
            np.add.at(below, self.parents[level], below[level])
        below[0] = 1
        self.guessed_steps: Floats = (1 - _OUTSIDE_SHARE) * below / below[self.parents]
        self.guessed_ends: Floats = (1 - _OUTSIDE_SHARE) * own / below
        # Words that the tokenizer cannot tell apart share a node.
        self.word_shares: Floats = weights / np.where(own > 0, own, 1)[self.word_nodes]

    def __len__(self) -> int:
        return len(self.tokens)

    def children(self, node: int) -> slice:
        return slice(self._children[node], self._children[node + 1])

    def reach(self, steps: Floats) -> Floats:
        """Multiply the probability of each token given its parent along every prefix."""
        reached = np.ones(len(self))
        for level in self.levels:
            reached[level] = reached[self.parents[level]] * steps[level]
        return reached
