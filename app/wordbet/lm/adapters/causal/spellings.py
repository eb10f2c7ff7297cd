"""Every spelling of every word after one kind of context, as a trie of tokens."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.lm.adapters.causal.prose import Junction, Prose, Spelling, is_letter
from wordbet.lm.adapters.causal.tokens import ANCHOR, Tokens, TokenSet
from wordbet.text.vocabulary import Vocabulary

_TOKEN_BITS = 24

# How many tokens at the end of a word a longer token may replace.
_MOST_SPANNED = 3
_AFTER_LETTER = re.compile(r"(?<=[^\W_])[\W_]")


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


class _Entry(NamedTuple):
    tokens: Tokens
    word: int
    is_closed: bool
    # Characters of the last token that belong to what follows the word, as the quote does in `."`.
    overrun: int = 0
    is_inner: bool = False


class Onsets(NamedTuple):
    """What the first token past the context does: for each token, 1 or 0."""

    follows: np.ndarray  # leaves the context as it is
    opens_word: np.ndarray
    ends_sentence: np.ndarray


@dataclass(frozen=True)
class Spellings:
    """A trie whose root stands at the end of the context, or before its `taken_back` last tokens."""

    trie: TokenTrie
    taken_back: Tokens
    context_node: int  # where the context ends
    # One value for each spelling:
    nodes: Ints
    words: Ints
    shares: Floats  # words that the tokenizer cannot tell apart share a node
    # The word that takes what goes on from a node without a boundary, as "@.@" does after "3."; by the node.
    inner_words: dict[int, int]
    # One value for each node:
    is_word: Bools
    is_closed: Bools
    follows_word: Bools  # its token is a boundary after its parent: "Mr." is counted in the ending of "Mr"
    opens_word: Bools  # its token opens a word after the context
    # For the root, and for each token that was taken back.
    onsets: dict[int, Onsets]


class Speller:
    def __init__(self, vocabulary: Vocabulary, prose: Prose, tokens: TokenSet, longest: int) -> None:
        """A spelling of more than `longest` tokens is left out."""
        self._prose = prose
        self._tokens = tokens
        self._longest = longest
        self._words = {index: word for index, word in enumerate(vocabulary.words) if index != vocabulary.unknown_id}
        self._is_ordinary = np.array([prose.is_ordinary(word) for word in vocabulary.words])
        self.is_boundary: Bools = np.array([not prose.continues_word(text) for text in tokens.texts])
        self._past_words = self._tokens_past_words()
        self._onsets_of_all: dict[Junction, np.ndarray] = {}
        spaced = [(index, each) for index, word in self._words.items() for each in prose.spaced_spellings(word)]
        self._spaced = list(self._entries(spaced, ANCHOR, kept=tokens.encode([ANCHOR])[0]))

    def unspelled_words(self) -> list[str]:
        spelled = {entry.word for entry in self._spaced}
        return [word for index, word in self._words.items() if index not in spelled]

    def split_share(self) -> float:
        """Return the share of the words that have no spelling of one token."""
        whole = {entry.word for entry in self._spaced if len(entry.tokens) == 1}
        return 1 - len(whole) / max(len(self._words), 1)

    def take_back(self, context: Tokens, junction: Junction) -> tuple[Junction, Tokens]:
        """Return the context's last tokens, if a longer token may hold them together with some of the next word.

        The junction that is returned with them has their text as its tail.
        """
        for count in range(min(_MOST_SPANNED, len(context) - 1), 0, -1):
            last = context[-count:]
            tail = self._tokens.text_of(last)
            # A word has a tail only if it may be the first part of one that was cut, as "do" is of "don't".
            awaits_second_part = junction.after == "word" and tail == junction.tail
            if not (awaits_second_part or self._spanning(tail)):
                continue
            if self._tokens.encode([ANCHOR + tail])[0][-count:] == last:
                return replace(junction, tail=tail), last
        return junction, ()

    def spell(self, junction: Junction, taken_back: Tokens) -> Spellings:
        """The arguments come from `take_back`."""
        before = ANCHOR + junction.tail
        kept = self._tokens.encode([before])[0]
        kept = kept[: len(kept) - len(taken_back)]
        attached = [
            (index, spelling)
            for index, word in self._words.items()
            for spelling in self._prose.attached_spellings(word, junction)
        ]
        spaced = [] if junction.forbids_space else self._spaced
        if taken_back:
            spaced = [_Entry(taken_back + each.tokens, each.word, each.is_closed, each.overrun) for each in spaced]
        entries = [*spaced, *self._entries(attached, before, kept)]
        # The last sequence puts the context's own end in the trie.
        trie = TokenTrie([*(entry.tokens for entry in entries), taken_back])
        return self._described(trie, entries, junction, taken_back)

    def _tokens_past_words(self) -> dict[str, list[tuple[int, str]]]:
        """Index the tokens that go on past the end of a word, as " it's" may, by their text up to there."""
        found: dict[str, list[tuple[int, str]]] = {}
        for token, text in enumerate(self._tokens.texts):
            for word_end in _AFTER_LETTER.finditer(text):
                word = text[: word_end.start()]
                added = text[word_end.start() :]
                if not self._prose.continues_word(added):
                    found.setdefault(word, []).append((token, added))
        return found

    def _spanning(self, text: str) -> list[tuple[int, str]]:
        """Return the tokens that hold this end of a word and something after it, each with what it adds."""
        if text and is_letter(text[-1]):
            return self._past_words.get(text, [])
        return self._tokens.extensions(text)

    def _entries(self, spellings: list[tuple[int, Spelling]], before: str, kept: Tokens) -> Iterator[_Entry]:
        """Split each spelling after the text `before`, whose `kept` tokens are not part of the result."""
        encoded = self._tokens.encode([before + spelling.text for _, spelling in spellings])
        for (word, spelling), whole in zip(spellings, encoded, strict=True):
            tokens = whole[len(kept) :]
            if whole[: len(kept)] != kept or not 0 < len(tokens) <= self._longest:
                continue
            if self._tokens.unknown in tokens or max(tokens) >= len(self._tokens.texts):
                continue
            yield _Entry(tokens, word, spelling.is_closed, is_inner=spelling.is_inner)
            if spelling.is_any_number:
                for longer, _ in self._tokens.extensions(self._tokens.text_of(tokens[-1:])):
                    yield _Entry((*tokens[:-1], longer), word, is_closed=True)
            elif self._past_words or not is_letter(spelling.text[-1]):
                yield from self._overrunning(tokens, word, spelling)

    def _overrunning(self, tokens: Tokens, word: int, spelling: Spelling) -> Iterator[_Entry]:
        """Yield the spellings whose last token also holds what comes after the word."""
        for count in range(1, min(_MOST_SPANNED, len(tokens)) + 1):
            for longer, added in self._spanning(self._tokens.text_of(tokens[-count:])):
                lengthens_mark = (spelling.text[-1] + added[0]).replace("…", ".") in ("..", "--")
                joins_words = not spelling.is_closed and self._prose.continues_word(added)
                if not lengthens_mark and joins_words == spelling.is_inner:
                    yield _Entry((*tokens[:-count], longer), word, is_closed=True, overrun=len(added))

    def _described(self, trie: TokenTrie, entries: list[_Entry], junction: Junction, taken_back: Tokens) -> Spellings:
        nodes = trie.end_nodes[:-1]
        context_node = int(trie.end_nodes[-1])
        words = np.array([entry.word for entry in entries], np.int64)
        closed = np.array([entry.is_closed for entry in entries], bool)
        overruns = np.array([entry.overrun for entry in entries], np.int64)
        inner = np.array([entry.is_inner for entry in entries], bool)
        inner_words = dict(zip(nodes[inner].tolist(), words[inner].tolist(), strict=True))
        whole = np.flatnonzero(~inner)
        chosen = whole[_best_claims(nodes[whole], words[whole], overruns[whole], len(trie))]
        nodes = nodes[chosen]
        words = words[chosen]
        claims = np.bincount(nodes, minlength=len(trie))
        is_closed = np.zeros(len(trie), bool)
        is_closed[nodes[closed[chosen]]] = True
        onsets = dict(zip([0, *trie.lineage(context_node)], self._onsets(junction, taken_back), strict=True))
        return Spellings(
            trie=trie,
            taken_back=taken_back,
            context_node=context_node,
            nodes=nodes,
            words=words,
            shares=1 / claims[nodes],
            inner_words=inner_words,
            is_word=claims > 0,
            is_closed=is_closed,
            follows_word=is_closed[trie.parents] | self.is_boundary[trie.tokens],
            opens_word=_complete_openers(onsets, trie, nodes[self._is_ordinary[words]]),
            onsets=onsets,
        )

    def _onsets(self, junction: Junction, taken_back: Tokens) -> Iterator[Onsets]:
        """Yield those before each token that was taken back, and then those at the end of the context."""
        for start in range(len(taken_back)):
            merged = np.zeros((len(Onsets._fields), len(self._tokens.texts)), np.float32)
            for longer, added in self._tokens.extensions(self._tokens.text_of(taken_back[start:])):
                merged[:, longer] = self._onset(added, junction)
            yield Onsets(*merged)
        kind = replace(junction, tail="", open_quote="")
        if kind not in self._onsets_of_all:
            rows = [self._onset(text, kind) for text in self._tokens.texts]
            self._onsets_of_all[kind] = np.array(rows, np.float32).T
        yield Onsets(*self._onsets_of_all[kind].copy())

    def _onset(self, text: str, junction: Junction) -> tuple[bool, bool, bool]:
        prose = self._prose
        return prose.may_follow(text, junction), prose.opens_word(text, junction), prose.ends_sentence(text, junction)


def _best_claims(nodes: Ints, words: Ints, overruns: Ints, node_count: int) -> Ints:
    """Return the entries that count: each once, and at each node only those that account for most of its text."""
    least = np.full(node_count, overruns.max(initial=0))
    np.minimum.at(least, nodes, overruns)
    best = np.flatnonzero(overruns == least[nodes])
    _, firsts = np.unique(words[best] * node_count + nodes[best], return_index=True)
    return best[firsts]


def _complete_openers(onsets: dict[int, Onsets], trie: TokenTrie, word_nodes: Ints) -> Bools:
    """Add the first tokens of these words, since a piece of a letter does not tell by its text.

    Return the nodes that an opener leads to.
    """
    leads_to_word = np.zeros(len(trie), bool)
    leads_to_word[word_nodes] = True
    for level in reversed(trie.levels):
        leads_to_word[trie.parents[level][leads_to_word[level]]] = True
    leads_to_word[list(onsets)] = False
    opens_word = np.zeros(len(trie), bool)
    for node, onset in onsets.items():
        mask = onset.opens_word
        children = trie.children(node)
        mask[trie.tokens[children][leads_to_word[children]]] = 1
        opens_word[children] = mask[trie.tokens[children]] > 0
    return opens_word
