"""A back-off model as a graph: its histories are the nodes, and its bets the edges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.game.words.windows.expansion import ENOUGH_EDGES, Expansion, Queries
from wordbet.lm.ngrams.costs import cost_table, edges_between, path_cost, walk_paths
from wordbet.lm.ngrams.sequence_counts import Shadows, sequence_counts, shadows_of
from wordbet.lm.ngrams.trie import NgramTrie


class BackoffGraph:
    def __init__(
        self, trie: NgramTrie, bets: Floats, backoffs: Floats, word_count: int, fragments: Ints | None = None
    ) -> None:
        """The first symbols are the words. With `fragments`, those after `</s>` and `<s>` are edges too."""
        self._trie = trie
        self._bets = bets
        self._spellings = None
        offered = np.arange(trie.symbol_count) < word_count
        if fragments is not None:
            offered[word_count + 2 :] = True
            self._spellings = np.full((trie.symbol_count, fragments.shape[1]), -1, np.int32)
            self._spellings[:word_count, 0] = np.arange(word_count)
            self._spellings[word_count + 2 :] = fragments
        self.table = cost_table(trie, bets, backoffs, offered)

    @cached_property
    def _shadows(self) -> Shadows:
        return shadows_of(self._trie, self.table)

    def expand(self, history: int, queries: Queries) -> Expansion:
        trie = self._trie
        paths = np.require(queries.paths, np.int32, ["C", "W"])
        histories = walk_paths(trie.symbols, trie.suffixes, trie.children, history, paths)
        counts, next_costs, symbols, costs = edges_between(
            self.table, histories, queries.low, queries.high, ENOUGH_EDGES, self.table.symbols
        )
        words = symbols[:, None] if self._spellings is None else self._spellings[symbols]
        return Expansion(counts, next_costs, words, costs)

    def path_cost(self, history: int, symbols: Ints) -> float:
        return path_cost(self._trie.symbols, self._bets, self.table, history, np.array(symbols, np.int32))

    def sequence_counts(self, history: int, cost: float, length: int) -> Iterator[tuple[int, int]]:
        """Yield, in parts, how many sequences of words are better than `cost`, and how many are not worse."""
        return sequence_counts(self.table, self._shadows, np.array([history], np.int32), np.array([cost]), length)
