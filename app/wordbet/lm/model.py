"""What every model offers: a whole distribution, top-N lists, the bets on a text, and edges."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.progress import track
from wordbet.game.words.blocks import ListBlock
from wordbet.text.context import Context, without_history
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

LEAST_TAIL = 1e-6


@dataclass(frozen=True)
class TextBets:
    """One value per event of a text: each word of a sentence, then its `</s>`."""

    bets: Floats  # on the event
    end_bets: Floats  # on `</s>`, at the same place


@dataclass(frozen=True)
class Edges:
    """Words or fragments that may come next, with their costs, -ln bet."""

    words: Ints  # one row an edge, `longest_fragment` wide, padded with -1
    costs: Floats
    next_cost: float  # the cheapest edge beyond the interval; infinite if there is none


class LanguageModel(ABC):
    """Only `distribution` is required; a model overrides the rest to be faster."""

    vocabulary: Vocabulary
    longest_fragment = 1
    # Its bets only order the words, so its lists carry none.
    rank_only = False
    # Its contexts may come with the sentences before them, which `history_of` gives.
    uses_history = False

    def shown(self, context: Context) -> Context:
        """Return as much of a context as this model asks for."""
        return context if self.uses_history else without_history(context)

    @abstractmethod
    def distribution(self, context: Context) -> Floats:
        """Return a new array of V + 1 bets that sum to 1: the vocabulary in order, then `</s>`."""

    def lists(self, ids: Ints, contexts: Sequence[Context], top: int) -> ListBlock:
        """Return the `top` best words after each context, renormalised without `</s>`; ties in vocabulary order."""
        top = min(top, len(self.vocabulary))
        words = np.empty((len(contexts), top), np.int32)
        bets = np.empty((len(contexts), top))
        for row, distribution in enumerate(self._each_distribution(contexts)):
            word_bets = distribution[:-1]
            words[row] = best_words(word_bets, top)
            bets[row] = word_bets[words[row]] / word_bets.sum()
        return self._block(ids, words, bets)

    def text_bets(self, text: Corpus) -> TextBets:
        events = text.stream(self.vocabulary)
        events = events[events != self.vocabulary.start_id]
        bets = np.empty(len(events))
        end_bets = np.empty(len(events))
        event = 0
        for sentence in map(text.sentence, track("Scoring the text", range(len(text)))):
            for length in range(len(sentence) + 1):
                distribution = self.distribution(sentence[:length])
                bets[event] = distribution[events[event]]
                end_bets[event] = distribution[-1]
                event += 1
        return TextBets(bets, end_bets)

    def text_totals(self, text: Corpus) -> Floats:
        """Return the sum of all bets at each event. Only a model from another toolkit may not keep it at 1."""
        return np.ones(len(text.tokens) + len(text))

    def edges(self, context: Context, low: float, high: float) -> Edges:
        """Return the edges with low <= cost < high. The bet on `</s>` is not redistributed."""
        return word_edges(self.distribution(context), low, high)

    def _each_distribution(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        return map(self.distribution, contexts)

    def _block(self, ids: Ints, words: Ints, bets: Floats) -> ListBlock:
        """Pack lists of equal length, leaving enough for the tail that rounding cannot give it zero."""
        if words.shape[1] < len(self.vocabulary):
            mass = bets.sum(axis=1)
            crowded = mass > 1 - LEAST_TAIL
            bets[crowded] *= ((1 - 1.001 * LEAST_TAIL) / mass[crowded])[:, None]
        offsets = offsets_of(np.full(len(ids), words.shape[1]))
        return ListBlock(ids, offsets, words.ravel(), None if self.rank_only else bets.ravel())


def word_edges(distribution: Floats, low: float, high: float) -> Edges:
    """Return the words of a distribution that have low <= cost < high."""
    with np.errstate(divide="ignore"):
        costs = np.maximum(-np.log(distribution[:-1]), 0)
    words = np.flatnonzero((costs >= low) & (costs < high)).astype(np.int32)
    return Edges(words[:, None], costs[words], float(costs.min(initial=np.inf, where=costs >= high)))


def best_words(bets: Floats, top: int) -> Ints:
    """Return the ids of the `top` highest bets, falling; ties in vocabulary order."""
    if top == 0:
        return np.empty(0, np.int32)
    candidates = np.flatnonzero(bets >= np.partition(bets, -top)[-top])
    return candidates[np.argsort(-bets[candidates], kind="stable")[:top]]


class Batched(LanguageModel):
    """A model that answers for many contexts at once faster than for each in turn.

    The same batch always gives the same bets. In another batch, a context's bets may differ by rounding.
    """

    # How many contexts it likes to get at once.
    batch_size: int
    # The share of a list's bets that rounding may move.
    rounding: float

    @abstractmethod
    def distributions(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        """Yield the `distribution` after each context."""

    def distribution(self, context: Context) -> Floats:
        return next(self.distributions([context]))

    @abstractmethod
    def fingerprint(self) -> str:
        """Return a text that changes whenever its bets do, even by less than rounding."""

    @abstractmethod
    def warm_up(self) -> None:
        """Do what only the first batch needs, so that it does not count towards a rate."""

    def _each_distribution(self, contexts: Sequence[Context]) -> Iterator[Floats]:
        return self.distributions(contexts)
