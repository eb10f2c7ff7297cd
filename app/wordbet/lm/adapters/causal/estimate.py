"""One context's bets, from the prefixes that the network has read and guesses for the others."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.lm.adapters.causal.spellings import Spellings

# No bet is zero, even on a word that the tokenizer cannot spell.
_LEAST_BET = 1e-30
# A token's probability may underflow single precision. These keep the sums that we divide by above zero.
_LEAST_STEP = 1e-37
_LEAST_MASS = 1e-300
# A difference of sums in single precision cannot tell less than this share from nothing.
_LEAST_UNKNOWN_SHARE = 1e-7
_LEAST_END_BET = 1e-9
_LEAST_GOING_ON = 1e-6


@dataclass(frozen=True)
class Guesses:
    """One value for each node of a trie of spellings, in single precision, since each context copies them."""

    steps: np.ndarray  # the probability of its token, after its parent
    ends: np.ndarray  # the probability of a word boundary after it
    doubts: np.ndarray  # how much of its probability these may misplace


class Estimate:
    def __init__(self, spellings: Spellings, guesses: Guesses, boundaries: np.ndarray) -> None:
        """`boundaries` has 1 for each token that ends the word before it."""
        self.spellings = spellings
        self.steps = guesses.steps.copy()
        self.ends = guesses.ends.copy()
        self._doubts = guesses.doubts.copy()
        self._boundaries = boundaries
        self._onset_masses: dict[int, list[float]] = {}

    def learn(self, node: int, next_tokens: np.ndarray) -> None:
        """Replace a node's guesses with the network's probability of each next token."""
        spellings = self.spellings
        children = spellings.trie.children(node)
        self.steps[children] = np.maximum(next_tokens[spellings.trie.tokens[children]], _LEAST_STEP)
        self._doubts[node] = 0
        if not spellings.is_closed[node]:
            self.ends[node] = next_tokens @ self._boundaries
        if node in spellings.onsets:
            self._onset_masses[node] = [float(next_tokens @ mask) for mask in spellings.onsets[node]]

    def reach(self) -> Floats:
        """Return the probability of each prefix."""
        return _reach(self.spellings.trie.parents, self.steps)

    def most_doubtful(self, count: int | None) -> Ints:
        """Return the unread nodes that may misplace the most probability; with None, all of them."""
        if count is None:
            return np.flatnonzero(self._doubts)
        stakes = self.reach() * self._doubts
        candidates = np.flatnonzero(stakes)
        if len(candidates) <= count:
            return candidates
        return candidates[np.argpartition(-stakes[candidates], count)[:count]]

    def unread_nodes_of(self, word: int, least_share: float) -> list[int]:
        """Return what is left to read of the word's spellings that may hold this share of its bet, likeliest first."""
        spellings = self.spellings
        lineages = [spellings.trie.lineage(node) for node in spellings.nodes[spellings.words == word].tolist()]
        reaches = np.array([self.steps[lineage].prod(dtype=float) for lineage in lineages])
        likely = [lineages[index] for index in np.argsort(-reaches) if reaches[index] >= least_share * reaches.sum()]
        nodes = dict.fromkeys(chain.from_iterable(likely))
        return [node for node in nodes if self._doubts[node]]

    def distribution(self, vocabulary_size: int, unknown_id: int) -> Floats:
        """Return a bet on each word, renormalised over what can be an answer, and then the bet on `</s>`."""
        spellings = self.spellings
        reach = self.reach()
        ending = np.where(spellings.is_word, reach * self.ends, 0)
        own, below = _claims(spellings.trie.parents, ending, spellings.follows_word)
        bets = np.bincount(spellings.words, own[spellings.nodes] * spellings.shares, vocabulary_size)
        following, opened, ended = reach[list(self._onset_masses)] @ np.array(list(self._onset_masses.values()))
        bets[unknown_id] = max(opened - below[spellings.opens_word].sum(), _LEAST_UNKNOWN_SHARE * opened)
        bets = np.maximum(bets / max(bets.sum(), _LEAST_MASS), _LEAST_BET)
        end_bet = np.clip(ended / max(following, _LEAST_MASS), _LEAST_END_BET, 1 - _LEAST_GOING_ON)
        return np.append(bets * ((1 - end_bet) / bets.sum()), end_bet)


@kernel
def _reach(parents: Ints, steps: np.ndarray) -> Floats:
    reach = np.ones(len(parents))
    for node in range(1, len(parents)):
        reach[node] = reach[parents[node]] * steps[node]
    return reach


@kernel
def _claims(parents: Ints, ending: Floats, follows_word: Bools) -> tuple[Floats, Floats]:
    """Return each node's own probability as a word, and that of all the words at or below it.

    `ending` is the probability of a word's tokens and a boundary. "Mr" gives up the part of it that "Mr." takes.
    """
    own = ending.copy()
    below = np.zeros(len(parents))
    for node in range(len(parents) - 1, 0, -1):
        own[node] = max(own[node], 0.0)
        below[node] += own[node]
        below[parents[node]] += below[node]
        if follows_word[node]:
            own[parents[node]] -= below[node]
    return own, below
