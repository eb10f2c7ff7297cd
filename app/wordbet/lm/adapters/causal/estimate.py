"""One context's bets, from the prefixes that the network has read and guesses for the others.

No guess depends on the vocabulary's order.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from wordbet.base.arrays import Bools, Floats, Ints
from wordbet.base.compiled import kernel
from wordbet.base.progress import track
from wordbet.lm.adapters.causal.network import Reader
from wordbet.lm.adapters.causal.spellings import Spellings
from wordbet.lm.adapters.causal.tokens import Tokens

# No bet is zero, even on a word that the tokenizer cannot spell.
_LEAST_BET = 1e-30
# A token's probability may underflow single precision. These keep the sums that we divide by above zero.
_LEAST_STEP = 1e-37
_LEAST_MASS = 1e-300
# A difference of sums in single precision cannot tell less than this share from nothing.
_LEAST_UNKNOWN_SHARE = 1e-7
_LEAST_END_BET = 1e-9
_LEAST_GOING_ON = 1e-6

# After a word's tokens: the probability of a boundary, without and with longer words in the vocabulary.
_END_OF_LEAF = 0.99
_END_OF_STEM = 0.9
# After a number and its point or comma, where the vocabulary has a word for the mark inside a number.
_END_OF_NUMBER = 0.5
# Of what goes on from a prefix, the share that leads towards words of the vocabulary: at most, and until measured.
# The first is for a prefix of one token or a whole word, and the second for one that is well into a word.
_KNOWN_SHARES = (0.6, 0.85)
# The share of a word's boundaries that lead to longer words, as from "U" to "U.S.".
_LONGER_SHARE = 0.02
_LEAST_DOUBT = 0.01
_TABLE_WAVES = 4
# A real context that makes a word's first token likely also favours the rest of it, which the bland one does not.
# So the table has only this weight beside the guesses by shape, and its share of known words is raised.
_TABLE_WEIGHT = 0.5
_CONTEXT_GAIN = 1.5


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
        inner_nodes = [node for node, inner_word in spellings.inner_words.items() if inner_word == word]
        last_nodes = [*spellings.nodes[spellings.words == word].tolist(), *inner_nodes]
        lineages = list(map(spellings.trie.lineage, last_nodes))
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
        for node, word in spellings.inner_words.items():
            children = spellings.trie.children(node)
            # Words such as ".5" go on from there too.
            taken = below[children][~spellings.follows_word[children]].sum()
            bets[word] += max(reach[node] * (1 - self.ends[node]) - taken, 0)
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


def guesses_by_shape(spellings: Spellings, known_shares: tuple[float, float] = _KNOWN_SHARES) -> Guesses:
    """Guess from the trie alone: a prefix's branches are as likely as the numbers of spellings that they hold."""
    trie = spellings.trie
    parents = trie.parents
    counts = spellings.is_word.astype(float)
    for level in reversed(trie.levels):
        np.add.at(counts, parents[level], counts[level])
    counts[0] = 0
    after_word = spellings.follows_word & spellings.is_word[parents]
    counts_after_word = np.bincount(parents, counts * after_word, len(trie))
    counts_within_word = np.bincount(parents, counts * ~after_word, len(trie))

    ends = np.where(counts_within_word > 0, _END_OF_STEM, _END_OF_LEAF)
    ends[list(spellings.inner_words)] = _END_OF_NUMBER
    ends[spellings.is_closed] = 1
    early_share, late_share = known_shares
    known_share = np.where(_is_well_into_word(spellings), late_share, early_share)
    within_word = known_share * np.where(spellings.is_word, 1 - ends, 1)
    masses = np.where(after_word, _LONGER_SHARE, within_word[parents])
    totals = np.where(after_word, counts_after_word[parents], counts_within_word[parents])
    return _with_doubts(spellings, masses * counts / np.maximum(totals, 1), ends)


class GuessTable:
    """What the network said of the likeliest prefixes after one bland context."""

    def __init__(self, estimate: Estimate, nodes: list[int]) -> None:
        self._estimate = estimate
        # The last entry is for -1, a prefix that the table's trie lacks.
        self._is_read = np.zeros(len(estimate.spellings.trie) + 1, bool)
        self._is_read[nodes] = True
        is_late = _is_well_into_word(estimate.spellings)
        self._known_shares = (
            self._measured_known_share(~is_late, most=_KNOWN_SHARES[0]),
            self._measured_known_share(is_late, most=_KNOWN_SHARES[1]),
        )

    def guesses(self, spellings: Spellings) -> Guesses:
        """Return guesses by shape for any trie, moved towards the table's values where it has some."""
        by_shape = guesses_by_shape(spellings, self._known_shares)
        same = self._same_nodes(spellings)
        has_step = (same >= 0) & self._is_read[same[spellings.trie.parents]]
        has_end = self._is_read[same] & ~spellings.is_closed
        steps = np.where(has_step, _blended(self._estimate.steps[same], by_shape.steps), by_shape.steps)
        ends = np.where(has_end, _blended(self._estimate.ends[same], by_shape.ends), by_shape.ends)
        return _with_doubts(spellings, steps, ends)

    def _measured_known_share(self, among: Bools, most: float) -> float:
        """It is low for a network that knows the language badly, which the vocabulary must not make up for."""
        spellings = self._estimate.spellings
        unfinished = among & self._is_read[:-1] & ~spellings.is_word
        if not unfinished.any():
            return most
        onward = np.bincount(spellings.trie.parents[1:], self._estimate.steps[1:], len(unfinished))
        return min(_CONTEXT_GAIN * float(onward[unfinished].mean()), most)

    def _same_nodes(self, spellings: Spellings) -> Ints:
        """Return the table's node for the tokens that each node adds to the context, or -1."""
        trie = spellings.trie
        same = np.full(len(trie), -1)
        same[spellings.context_node] = 0
        for level in trie.levels[len(spellings.taken_back) :]:
            same[level] = self._estimate.spellings.trie.find(same[trie.parents[level]], trie.tokens[level])
        return same


def make_table(
    reader: Reader, spellings: Spellings, boundaries: np.ndarray, *, sample: Tokens, context: Tokens, size: int
) -> GuessTable:
    """Read, after `context`, the `size` prefixes that the network finds likeliest anywhere in the `sample` text."""
    estimate = Estimate(spellings, guesses_by_shape(spellings), boundaries)
    places = [sample[:length] for length in range(1, len(sample) + 1)]
    # Square roots flatten the peaks that are due to this one sample.
    usual_tokens = np.mean([np.sqrt(next_tokens) for _, next_tokens in reader.next_tokens(places)], axis=0)
    estimate.learn(0, usual_tokens)
    read: list[int] = []
    for _ in track("Reading the vocabulary", range(_TABLE_WAVES)):
        wave = estimate.most_doubtful(size // _TABLE_WAVES).tolist()
        nodes = {context + spellings.trie.prefix(node): node for node in wave}
        for sequence, next_tokens in reader.next_tokens(list(nodes)):
            estimate.learn(nodes[sequence], next_tokens)
        read += wave
    return GuessTable(estimate, read)


def _is_well_into_word(spellings: Spellings) -> Bools:
    """Mark the prefixes that add at least two tokens to the context, and are no word yet."""
    parents = spellings.trie.parents
    return ~np.isin(parents, list(spellings.onsets)) & ~spellings.is_word


def _blended(from_table: Floats, by_shape: Floats) -> Floats:
    return _TABLE_WEIGHT * from_table + (1 - _TABLE_WEIGHT) * by_shape


def _with_doubts(spellings: Spellings, steps: Floats, ends: Floats) -> Guesses:
    """A node is in doubt unless one outcome takes nearly all. A closed word with nothing after it never is."""
    trie = spellings.trie
    likeliest = np.where(spellings.is_word, ends, 0)
    np.maximum.at(likeliest, trie.parents[1:], steps[1:])
    doubts = np.maximum(1 - likeliest, 0) + _LEAST_DOUBT
    doubts[spellings.is_closed & (trie.child_counts == 0)] = 0
    return Guesses(steps.astype(np.float32), ends.astype(np.float32), doubts.astype(np.float32))
