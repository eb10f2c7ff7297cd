"""Alain and Boëffard's n/m-multigram: the variable n-gram, over words and frequent fragments.

It is a back-off model whose edges are words and fragments, and whose histories are words.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.windows.count import rank_from_counts
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.rules import TIE, WindowRank, WindowRules, censored
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.katz import above_cutoffs, backed_off, discounted_bets, good_turing, pruned
from wordbet.lm.baselines.variable import maximised, normalised
from wordbet.lm.edges import Presorted
from wordbet.lm.model import TextBets
from wordbet.lm.ngrams.backoff import BackoffModel, history_node
from wordbet.lm.ngrams.costs import CostTable, edges_between
from wordbet.lm.ngrams.counts import count_ngrams
from wordbet.lm.ngrams.graph import BackoffGraph
from wordbet.lm.ngrams.trie import ROOT, NgramTrie, find_child
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class Multigram(Baseline, Presorted):
    """The trie's symbols are the words, `</s>`, `<s>`, and then the rows of `fragments`, which are padded with -1."""

    stored_as = "multigram"

    def __init__(
        self, vocabulary: Vocabulary, fragments: Ints, trie: NgramTrie, bets: Floats, backoffs: Floats
    ) -> None:
        self._first_fragment = len(vocabulary) + 2
        if trie.symbol_count != self._first_fragment + len(fragments) or not len(trie) == len(bets) == len(backoffs):
            raise ValueError("the n-grams do not fit the vocabulary")
        if fragments.ndim != 2 or fragments.shape[1] < 2 or (fragments[:, :2] < 0).any():
            raise ValueError("a fragment has fewer than two words")
        if (fragments >= len(vocabulary)).any():
            raise ValueError("a fragment has an unknown word")
        self.vocabulary = vocabulary
        self.longest_fragment = fragments.shape[1]
        self._fragments = fragments
        self._trie = trie
        self._bets = bets
        self._backoffs = backoffs

    @cached_property
    def _single_words(self) -> BackoffModel:
        kept = self._trie.symbols < self._first_fragment
        trie = pruned(self._trie, kept)
        return BackoffModel(self.vocabulary, trie, *normalised(trie, self._bets[kept], self._backoffs[kept]))

    @cached_property
    def _word_graph(self) -> BackoffGraph:
        return BackoffGraph(self._trie, self._bets, self._backoffs, len(self.vocabulary))

    @cached_property
    def _graph(self) -> BackoffGraph:
        return BackoffGraph(self._trie, self._bets, self._backoffs, len(self.vocabulary), self._fragments)

    @cached_property
    def _second_costs(self) -> Floats:
        """The cost of each fragment's second word after its first alone."""
        trie = self._trie
        (first, second) = self._fragments[:, :2].T
        keys = trie.parents.astype(np.int64) * trie.symbol_count + trie.symbols
        nodes = np.searchsorted(keys, (first.astype(np.int64) + 1) * trie.symbol_count + second)
        return -np.log(self._bets.take(nodes, mode="clip"))

    def distribution(self, context: Context) -> Floats:
        return self._single_words.distribution(context)

    def lists(self, ids: Ints, contexts: Sequence[Context], top: int) -> ListBlock:
        return self._single_words.lists(ids, contexts, top)

    def text_bets(self, text: Corpus) -> TextBets:
        return self._single_words.text_bets(text)

    def expand(self, context: Context, queries: Queries) -> Expansion:
        graph = self._word_graph if queries.room == 1 else self._graph
        return graph.expand(history_node(self._trie, self.vocabulary, context), queries)

    def count_rank(self, context: Context, answer: Ints, rules: WindowRules) -> WindowRank | None:
        if len(answer) > 2:
            return None
        history = history_node(self._trie, self.vocabulary, context)
        words = self._word_graph
        cost = words.path_cost(history, answer)
        if len(answer) == 2 and (symbol := self._pair_symbols.get((int(answer[0]), int(answer[1])))) is not None:
            cost = min(cost, words.path_cost(history, np.array([symbol])))
        if cost == np.inf:
            return censored(rules)
        pairs = [self._count_pairs(history, cost, rules)] if len(answer) == 2 else []
        return rank_from_counts(chain(pairs, words.sequence_counts(history, cost, len(answer))), rules)

    @cached_property
    def _pair_symbols(self) -> dict[tuple[int, int], int]:
        rows = enumerate(self._fragments.tolist(), self._first_fragment)
        return {(row[0], row[1]): symbol for symbol, row in rows if row[2:3] in ([], [-1])}

    def _count_pairs(self, history: int, cost: float, rules: WindowRules) -> tuple[int, int]:
        """Count what the two-word fragments add to the sequences that single words reach."""
        table = self._graph.table
        trie = self._trie
        bounds = np.array([history], np.int32), np.zeros(1), np.array([cost + TIE])
        _, _, nodes, costs = edges_between(table, *bounds, 1, table.nodes)
        return _count_pairs(
            table,
            trie.symbols,
            self._bets,
            self._fragments,
            self._second_costs,
            nodes,
            costs,
            cost,
            rules.count == "paths",
        )

    def training_figures(self) -> dict[str, Any]:
        return {"fragments": len(self._fragments), "ngrams": len(self._trie) - 1}

    def state(self) -> ModelState:
        arrays = {"fragments": self._fragments, "bets": self._bets, "backoffs": self._backoffs}
        return ModelState({}, {**self._trie.to_arrays(), **arrays})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        arrays = state.arrays
        return cls(vocabulary, arrays["fragments"], NgramTrie.from_arrays(arrays), arrays["bets"], arrays["backoffs"])


@kernel
def _count_pairs(
    table: CostTable,
    symbols: Ints,
    bets: Floats,
    fragments: Ints,
    second_costs: Floats,
    nodes: Ints,
    costs: Floats,
    answer_cost: float,
    count_paths: bool,
) -> tuple[int, int]:
    """`nodes` and `costs` are the first edges, words and fragments, that are not worse than the answer."""
    first_fragment = table.children[1] - 1 - len(fragments)
    edge_of = np.full(first_fragment, -1, np.int32)
    for edge in range(len(nodes)):
        if symbols[nodes[edge]] < first_fragment:
            edge_of[symbols[nodes[edge]]] = edge
    better = not_worse = 0
    for edge in range(len(nodes)):
        fragment = symbols[nodes[edge]] - first_fragment
        if fragment < 0 or (fragments.shape[1] > 2 and fragments[fragment, 2] >= 0):
            continue
        first = fragments[fragment, 0]
        by_words = np.inf
        if not count_paths and edge_of[first] >= 0:
            node = nodes[edge_of[first]]
            by_words = costs[edge_of[first]]
            child = -1
            while node > 1 + first and child < 0:
                child = find_child(symbols, table.children, node, fragments[fragment, 1])
                by_words += table.backoff_costs[node] if child < 0 else -np.log(bets[child])
                node = table.suffixes[node]
            if child < 0:
                by_words += second_costs[fragment]
        better += costs[edge] < answer_cost - TIE <= by_words
        not_worse += answer_cost + TIE <= by_words
    return better, not_worse


class MultigramOptions(TrainingOptions):
    order: int = Field(2, ge=2, le=3, description="A history has one fragment fewer than this.")
    fragment_length: int = Field(2, ge=2, le=3, description="Most words in a fragment.")
    fragments: int = Field(125_000, ge=0, description="How many fragments of several words to keep.")


class FrequentNgrams:
    """The n-grams seen twice or more, from which multigrams of any number of fragments are made."""

    def __init__(self, text: Corpus, vocabulary: Vocabulary, options: MultigramOptions) -> None:
        longest = options.order * options.fragment_length
        ngrams = count_ngrams(text.stream(vocabulary), len(vocabulary) + 2, longest, start=vocabulary.start_id)
        kept = above_cutoffs(ngrams, [1])
        discounted = ngrams.counts.astype(np.float64)
        for level in map(ngrams.trie.level, range(2, ngrams.trie.order + 1)):
            discounted[level] = good_turing(ngrams.counts[level])
        self._vocabulary = vocabulary
        self._history_fragments = options.order - 1
        self._trie = pruned(ngrams.trie, kept)
        self._fragment_length = options.fragment_length
        self._counts = ngrams.counts[kept]
        self._discounted = discounted[kept]
        self._events = len(text.tokens) + len(text)
        self._bets, self._backoffs = backed_off(self._trie, discounted_bets(ngrams, vocabulary)[kept])

    def multigram(self, fragment_count: int) -> Multigram:
        trie = self._trie
        fragments = self._most_frequent(fragment_count)
        symbol_of = np.full(len(trie), -1)
        symbol_of[fragments] = trie.symbol_count + np.arange(len(fragments))
        is_history = self._histories(symbol_of >= 0)

        # The new trie has the n-grams of a history and a word, and a leaf for each history and fragment.
        words = np.flatnonzero(np.append(True, is_history[trie.parents[1:]]))
        parents = [trie.parents[words], np.full(len(fragments), ROOT)]
        symbols = [trie.symbols[words], symbol_of[fragments]]
        bets = [self._bets[words], self._counts[fragments] / self._events]
        for length in range(2, self._fragment_length + 1):
            for whole, histories, tails in self._splits(length):
                seen = is_history[histories] & (symbol_of[tails] >= 0)
                parents.append(histories[seen])
                symbols.append(symbol_of[tails[seen]])
                bets.append(self._discounted[whole[seen]] / self._counts[histories[seen]])
        all_parents = np.concatenate(parents)
        all_symbols = np.concatenate(symbols)
        order = np.lexsort((all_symbols, all_parents))
        renumbered = np.full(len(trie) + 1, -1)
        renumbered[words] = np.flatnonzero(order < len(words))
        joint = NgramTrie.link(all_symbols[order], renumbered[all_parents[order]])
        backoffs = np.append(self._backoffs[words], np.ones(len(order) - len(words)))[order]
        weights = normalised(joint, *maximised(joint, np.concatenate(bets)[order], backoffs))
        return Multigram(self._vocabulary, self._spelled(fragments), joint, *weights)

    def _most_frequent(self, count: int) -> Ints:
        trie = self._trie
        is_words = trie.symbols < len(self._vocabulary)
        for level in map(trie.level, range(2, trie.order + 1)):
            is_words[level] &= is_words[trie.parents[level]]
        candidates = np.arange(trie.levels[2], trie.levels[min(self._fragment_length, trie.order) + 1])
        candidates = candidates[is_words[candidates]]
        # In a tie the shorter comes first, so every part of a kept fragment is kept too.
        return np.sort(candidates[np.argsort(-self._counts[candidates], kind="stable")[:count]])

    def _splits(self, length: int) -> list[tuple[Ints, Ints, Ints]]:
        """Cut every longer n-gram before its last `length` words. Return the whole, the head and the tail, by level."""
        trie = self._trie
        splits = []
        for whole_length in range(length + 1, trie.order + 1):
            level = trie.level(whole_length)
            whole = heads = tails = np.arange(level.start, level.stop)
            for _ in range(length):
                heads = trie.parents[heads]
            for _ in range(whole_length - length):
                tails = trie.suffixes[tails]
            splits.append((whole, heads, tails))
        return splits

    def _histories(self, is_fragment: Bools) -> Bools:
        """Mark the n-grams that can be cut into few enough words and fragments."""
        is_unit = is_fragment | (self._trie.parents <= ROOT)
        is_history = is_unit
        for _ in range(self._history_fragments - 1):
            longer = is_history.copy()
            for length in range(1, self._fragment_length + 1):
                for whole, heads, tails in self._splits(length):
                    longer[whole] |= is_history[heads] & is_unit[tails]
            is_history = longer
        return is_history

    def _spelled(self, nodes: Ints) -> Ints:
        rows = np.full((len(nodes), self._fragment_length), -1, np.int32)
        for column in reversed(range(self._fragment_length)):
            reaches = nodes >= self._trie.levels[min(column + 1, self._trie.order + 1)]
            rows[reaches, column] = self._trie.symbols[nodes[reaches]]
            nodes = np.where(reaches, self._trie.parents[nodes], nodes)
        return rows


def train_multigram(text: Corpus, vocabulary: Vocabulary, options: MultigramOptions) -> Multigram:
    return FrequentNgrams(text, vocabulary, options).multigram(options.fragments)


KIND = Kind(MultigramOptions, train_multigram)
