"""A class for each token of a training text, where a word may have several."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.compiled import kernel
from wordbet.base.progress import track
from wordbet.lm.baselines.classes import as_classes, class_names, shares_within
from wordbet.lm.baselines.deleted_interpolation import train_interpolated
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import find_child
from wordbet.text.corpus import Corpus

_ROUNDS = 3


@dataclass(frozen=True)
class Memberships:
    """Pairs of a word and one of its classes, sorted by word. Every word and every class has one or more."""

    words: Ints
    classes: Ints

    @property
    def starts(self) -> Ints:
        return offsets_of(np.bincount(self.words))


def train_tri_class(text: Corpus, words: Ints, memberships: Memberships) -> tuple[BackoffModel, Ints]:
    """Return the model of classes, and the count of each membership, plus one.

    There is no labelled text to start from. So ambiguous tokens draw a class, and each model relabels them by Viterbi.
    """
    starts = memberships.starts
    names = class_names(memberships.classes.max() + 1)
    choices = np.diff(starts)[words]

    def estimate(labels: Ints) -> tuple[BackoffModel, Ints]:
        transitions = train_interpolated(as_classes(text, memberships.classes[labels], names), names, 3)
        return transitions, np.bincount(labels, minlength=len(memberships.words)) + 1

    transitions, counts = estimate(starts[words] + np.random.default_rng(0).integers(choices))
    for _ in track("Labelling the text", range(_ROUNDS if choices.max() > 1 else 0)):
        transitions, counts = estimate(label(words, text.offsets, memberships, counts, transitions))
    return transitions, counts


def label(words: Ints, offsets: Ints, memberships: Memberships, counts: Ints, transitions: BackoffModel) -> Ints:
    """Return the membership of each token on its sentence's likeliest path."""
    trie = transitions.trie
    starts = memberships.starts
    ngrams = (trie.symbols, trie.suffixes, trie.children, transitions.bets, transitions.backoffs)
    emissions = np.log(shares_within(memberships.classes, counts))
    end = transitions.vocabulary.end_id
    return _viterbi(words, offsets, starts, memberships.classes, emissions, ngrams, end, int(np.diff(starts).max()))


@kernel
def _viterbi(
    words: Ints,
    offsets: Ints,
    starts: Ints,
    classes: Ints,
    emissions: Floats,
    ngrams: tuple[Ints, Ints, Ints, Floats, Floats],
    end: int,
    most_classes: int,
) -> Ints:
    """A state is a choice of class for each of the last two words: earlier * most_classes + later."""
    labels = np.empty(len(words), np.int64)
    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        length = offsets[sentence + 1] - offsets[sentence]
        scores = np.full((length + 1, most_classes**2), -np.inf)
        nodes = np.zeros(scores.shape, np.int32)
        came_from = np.zeros(scores.shape, np.int32)
        scores[0, 0] = 0
        nodes[0, 0] = 2 + end  # the unigram `<s>`
        for place in range(length):
            word = words[first + place]
            for state in range(scores.shape[1]):
                if scores[place, state] == -np.inf:
                    continue
                for member in range(starts[word], starts[word + 1]):
                    log_bet, node = _step(ngrams, nodes[place, state], classes[member])
                    score = scores[place, state] + log_bet + emissions[member]
                    if place == length - 1:
                        score += _step(ngrams, node, end)[0]
                    reached = state % most_classes * most_classes + member - starts[word]
                    if score > scores[place + 1, reached]:
                        scores[place + 1, reached] = score
                        nodes[place + 1, reached] = node
                        came_from[place + 1, reached] = state
        best = scores[length].argmax()
        for place in range(length, 0, -1):
            labels[first + place - 1] = starts[words[first + place - 1]] + best % most_classes
            best = came_from[place, best]
    return labels


@kernel
def _step(ngrams: tuple[Ints, Ints, Ints, Floats, Floats], history: int, symbol: int) -> tuple[float, int]:
    """Return ln p(symbol | history), and the history that follows."""
    symbols, suffixes, children, bets, backoffs = ngrams
    weight = 1.0
    child = find_child(symbols, children, history, symbol)
    while child < 0:
        weight = weight * backoffs[history]
        history = suffixes[history]
        child = find_child(symbols, children, history, symbol)
    return np.log(weight * bets[child]), child
