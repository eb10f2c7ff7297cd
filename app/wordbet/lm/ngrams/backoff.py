"""The back-off n-gram model: what an ARPA file holds."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.threads import do_in_slices
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.windows.count import rank_from_counts
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.rules import WindowRank, WindowRules, censored
from wordbet.lm.baseline import Baseline, ModelState
from wordbet.lm.edges import Presorted
from wordbet.lm.model import TextBets
from wordbet.lm.ngrams.graph import BackoffGraph
from wordbet.lm.ngrams.top_lists import top_lists
from wordbet.lm.ngrams.trie import ROOT, NgramTrie, find_child
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class BackoffModel(Baseline, Presorted):
    """p(w | h) is `bets` of the n-gram hw if the trie has it, else `backoffs` of h times p(w | shorter h)."""

    stored_as = "backoff"

    def __init__(
        self,
        vocabulary: Vocabulary,
        trie: NgramTrie,
        bets: Floats,
        backoffs: Floats,
        figures: dict[str, Any] | None = None,
    ) -> None:
        if trie.symbol_count != len(vocabulary) + 2 or not len(trie) == len(bets) == len(backoffs):
            raise ValueError("the n-grams do not fit the vocabulary")
        self.vocabulary = vocabulary
        self.trie = trie
        self.bets = bets
        self.backoffs = backoffs
        self._figures = figures or {}

    def history(self, context: Context) -> int:
        """Return the node of the longest n-gram that ends the context."""
        return history_node(self.trie, self.vocabulary, context)

    @cached_property
    def graph(self) -> BackoffGraph:
        """Sorted on first use, so change no bet after asking for lists or edges."""
        return BackoffGraph(self.trie, self.bets, self.backoffs, len(self.vocabulary))

    def lists(self, ids: Ints, contexts: Sequence[Context], top: int) -> ListBlock:
        size = len(self.vocabulary)
        histories = np.array([self.history(context) for context in contexts], np.int32)
        return self._block(ids, *top_lists(self.graph.table, self.backoffs, histories, size, min(top, size)))

    def expand(self, context: Context, queries: Queries) -> Expansion:
        return self.graph.expand(self.history(context), queries)

    def count_rank(self, context: Context, answer: Ints, rules: WindowRules) -> WindowRank:
        history = self.history(context)
        cost = self.graph.path_cost(history, answer)
        if cost == np.inf:
            return censored(rules)
        return rank_from_counts(self.graph.sequence_counts(history, cost, len(answer)), rules)

    def distribution(self, context: Context) -> Floats:
        return self.distribution_after(self.history(context))

    def distribution_after(self, history: int) -> Floats:
        trie = self.trie
        return distribution_at(trie.symbols, trie.suffixes, trie.children, self.bets, self.backoffs, history)

    def text_bets(self, text: Corpus) -> TextBets:
        histories, events = self._events_of(text)
        ends = np.full_like(events, self.vocabulary.end_id)
        return TextBets(self.bets_after(histories, events), self.bets_after(histories, ends))

    def text_totals(self, text: Corpus) -> Floats:
        histories, _ = self._events_of(text)
        return self._totals()[histories]

    def bets_after(self, histories: Ints, words: Ints) -> Floats:
        """Return the bet on each word after its history, a node."""
        trie = self.trie
        model = (trie.symbols, trie.suffixes, trie.children, self.bets, self.backoffs)
        found = np.empty(len(words))
        do_in_slices(lambda part: _bets_after(*model, histories[part], words[part], found[part]), len(words))
        return found

    def _events_of(self, text: Corpus) -> tuple[Ints, Ints]:
        """Return each event's history, a node, and its symbol."""
        stream = text.stream(self.vocabulary)
        is_event = stream[1:] != self.vocabulary.start_id
        return self.trie.walk(stream)[:-1][is_event], stream[1:][is_event]

    def _totals(self) -> Floats:
        """Return the sum of the bets after each node: its children's, and what backing off gives the other words."""
        trie = self.trie
        is_word = trie.symbols != self.vocabulary.start_id
        totals = np.bincount(trie.parents[1:], (self.bets * is_word)[1:], len(trie)).astype(float)
        longer = slice(trie.level(1).stop, len(trie))
        parents = trie.parents[longer]
        shorter_bets = self.bets_after(trie.suffixes[parents], trie.symbols[longer])
        replaced = np.bincount(parents, shorter_bets * is_word[longer], len(trie))
        for level in map(trie.level, range(1, trie.order + 1)):
            totals[level] += self.backoffs[level] * (totals[trie.suffixes[level]] - replaced[level])
        return totals

    def training_figures(self) -> dict[str, Any]:
        return {"order": self.trie.order, "ngrams": len(self.trie) - 1, **self._figures}

    def state(self) -> ModelState:
        arrays = {**self.trie.to_arrays(), "bets": self.bets, "backoffs": self.backoffs}
        return ModelState({"figures": self._figures}, arrays)

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        arrays = state.arrays
        trie = NgramTrie.from_arrays(arrays)
        return cls(vocabulary, trie, arrays["bets"], arrays["backoffs"], state.settings["figures"])


def history_node(trie: NgramTrie, vocabulary: Vocabulary, context: Context) -> int:
    recent = np.empty(1 + min(len(context), trie.order), np.int32)
    recent[0] = vocabulary.start_id
    recent[1:] = vocabulary.encode(context[-trie.order :])
    return int(trie.walk(recent)[-1])


@kernel
def distribution_at(symbols: Ints, suffixes: Ints, children: Ints, bets: Floats, backoffs: Floats, node: int) -> Floats:
    histories = [node]
    weights = [1.0]
    while node != ROOT:
        weights.append(weights[-1] * backoffs[node])
        node = suffixes[node]
        histories.append(node)
    distribution = bets[1 : children[1]] * weights[-1]
    for index in range(len(histories) - 2, -1, -1):
        for child in range(children[histories[index]], children[histories[index] + 1]):
            distribution[symbols[child]] = bets[child] * weights[index]
    return distribution[:-1]  # `<s>` is never next.


@kernel
def _bets_after(
    symbols: Ints,
    suffixes: Ints,
    children: Ints,
    bets: Floats,
    backoffs: Floats,
    histories: Ints,
    words: Ints,
    found: Floats,
) -> None:
    for index in range(len(words)):
        node = histories[index]
        weight = 1.0
        while True:
            child = find_child(symbols, children, node, words[index])
            if child >= 0:
                break
            weight *= backoffs[node]
            node = suffixes[node]
        found[index] = bets[child] * weight
