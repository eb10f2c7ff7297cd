"""Contexts on their way to their bets: which prefixes the network reads after each, and in what order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wordbet.lm.adapters.causal.estimate import Estimate
from wordbet.lm.adapters.causal.network import Reader
from wordbet.lm.adapters.causal.tokens import Tokens

# The shares of the budget that are spent by the end of each wave. A wave builds on what the one before it found.
_WAVES = (2 / 3, 1)
# Where one bet is wanted, a spelling is read if it may hold this share of it.
_WORTH_READING = 0.03


@dataclass
class Question:
    stem: Tokens  # the context, up to the root of the estimate's trie
    estimate: Estimate
    # The word, where only one bet is wanted.
    answer: int | None = None

    @property
    def context_nodes(self) -> list[int]:
        return list(self.estimate.spellings.onsets)

    def nodes_towards(self, later: "Question") -> list[int]:
        """Return the context's nodes, and those that a longer context of the same sentence passes through."""
        trie = self.estimate.spellings.trie
        nodes = self.context_nodes
        text = later.stem + later.estimate.spellings.taken_back
        if text[: len(self.stem)] != self.stem:
            return nodes
        node = 0
        for token in text[len(self.stem) :]:
            node = int(trie.find(np.array([node]), np.array([token]))[0])
            if node < 0:
                break
            nodes.append(node)
        return nodes

    def next_nodes(self, count: int | None) -> list[int]:
        """Return the unread nodes that matter most to what is wanted."""
        if self.answer is None:
            return self.estimate.most_doubtful(count).tolist()
        return self.estimate.unread_nodes_of(self.answer, _WORTH_READING)[:count]


def in_packs(questions: Sequence[Question], most_tokens: int) -> Iterator[list[Question]]:
    """Group the questions so that each group's contexts stay in the reader's memory through all waves."""
    group: list[Question] = []
    tokens = 0
    for question in questions:
        shared = _shared_length(group[-1].stem, question.stem) if group else 0
        if group and tokens + len(question.stem) - shared > max(most_tokens, 2 * shared):
            yield group
            group = []
            tokens = 0
            shared = 0
        group.append(question)
        tokens += len(question.stem) - shared
    yield group


def read_nodes(reader: Reader, questions: Sequence[Question], nodes: Sequence[Sequence[int]]) -> None:
    """Have the network read each question's nodes, all together."""
    askers: defaultdict[Tokens, list[tuple[Question, int]]] = defaultdict(list)
    for question, its_nodes in zip(questions, nodes, strict=True):
        for node in its_nodes:
            sequence = question.stem + question.estimate.spellings.trie.prefix(node)
            askers[sequence].append((question, node))
    for sequence, next_tokens in reader.next_tokens(list(askers)):
        for question, node in askers[sequence]:
            question.estimate.learn(node, next_tokens)


def read_in_waves(reader: Reader, questions: Sequence[Question], budget: int | None) -> None:
    """Read `budget` more nodes for each question, or with None all that are left."""
    counts: list[int | None] = [None]
    if budget is not None:
        counts = np.diff([0, *(round(share * budget) for share in _WAVES)]).tolist()
    for count in counts:
        read_nodes(reader, questions, [question.next_nodes(count) for question in questions])


def _shared_length(first: Tokens, second: Tokens) -> int:
    differing = (place for place, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1])
    return next(differing, min(len(first), len(second)))
