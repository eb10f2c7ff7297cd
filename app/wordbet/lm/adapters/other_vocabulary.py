"""A model over another vocabulary than its own."""

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.notices import notify_of
from wordbet.game.words.windows.sequences import padded
from wordbet.lm.model import Edges, LanguageModel
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.lm.ngrams.trie import NgramTrie
from wordbet.text.context import Context
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import UNKNOWN
from wordbet.text.vocabulary import VARIANT_MARK, Vocabulary, misfit_warnings


def with_vocabulary(model: LanguageModel, vocabulary: Vocabulary) -> LanguageModel:
    if model.vocabulary.words == vocabulary.words:
        return model
    if type(model) is BackoffModel and model.vocabulary.ids.keys() == vocabulary.ids.keys():
        return _renumbered(model, vocabulary)
    wanted = {word: 1 for word in vocabulary.words if word != UNKNOWN}
    notify_of(misfit_warnings(wanted, model.vocabulary, "the vocabulary"))
    return MappedModel(model, vocabulary)


class MappedModel(LanguageModel):
    """The model's extra words add up to `<unk>`. The words that it lacks, and `<unk>`, share its own `<unk>` bet."""

    def __init__(self, model: LanguageModel, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.own_vocabulary = model.vocabulary
        self._model = model
        self.longest_fragment = model.longest_fragment
        self.rank_only = model.rank_only
        self.uses_history = model.uses_history
        self._own_ids = model.vocabulary.encode(vocabulary.words)
        claims = np.bincount(self._own_ids, minlength=len(model.vocabulary))
        self._shares = 1 / claims[self._own_ids]
        self._extra = np.flatnonzero(claims == 0)
        # A second spelling of a word adds to that word.
        extra_words = (model.vocabulary.words[index].partition(VARIANT_MARK)[0] for index in self._extra)
        self._extra_ids = vocabulary.encode(extra_words)
        # For fragments: -2 marks a word without one counterpart, and the last entry keeps the padding.
        self._new_ids = np.full(len(model.vocabulary) + 1, -1, np.int32)
        self._new_ids[self._own_ids] = np.arange(len(vocabulary))
        self._new_ids[:-1][claims != 1] = -2

    def distribution(self, context: Context) -> Floats:
        own = self._model.distribution(context)
        return np.append(self._mapped(own), own[-1])

    def text_totals(self, text: Corpus) -> Floats:
        return self._model.text_totals(text)

    def edges(self, context: Context, low: float, high: float) -> Edges:
        own = self._model.edges(context, 0, np.inf)
        is_word = (own.words[:, 1:] < 0).all(axis=1)
        bets = np.zeros(len(self._model.vocabulary))
        bets[own.words[is_word, 0]] = np.exp(-own.costs[is_word])
        fragments = self._new_ids[own.words[~is_word]]
        known = (fragments != -2).all(axis=1)
        single = padded(np.arange(len(self.vocabulary), dtype=np.int32)[:, None], own.words.shape[1])
        words = np.concatenate([single, fragments[known]])
        with np.errstate(divide="ignore"):
            costs = np.concatenate([np.maximum(-np.log(self._mapped(bets)), 0), own.costs[~is_word][known]])
        chosen = (costs >= low) & (costs < high)
        return Edges(words[chosen], costs[chosen], float(costs.min(initial=np.inf, where=costs >= high)))

    def _mapped(self, own: Floats) -> Floats:
        bets = own[self._own_ids] * self._shares
        return bets + np.bincount(self._extra_ids, own[self._extra], len(bets))


def _renumbered(model: BackoffModel, vocabulary: Vocabulary) -> BackoffModel:
    """The same words in another order, as in most ARPA files: sort the trie again, and keep its speed."""
    trie = model.trie
    new_ids = np.array([*map(vocabulary.ids.get, model.vocabulary.words), vocabulary.end_id, vocabulary.start_id, -1])
    symbols = new_ids[trie.symbols]
    new_nodes = np.append(np.zeros(len(trie), np.int64), -1)
    order = np.zeros(len(trie), np.int64)
    for level in map(trie.level, range(1, trie.order + 1)):
        order[level] = level.start + np.argsort(new_nodes[trie.parents[level]] * trie.symbol_count + symbols[level])
        new_nodes[order[level]] = np.arange(level.start, level.stop)
    renumbered = NgramTrie.link(symbols[order], new_nodes[trie.parents[order]])
    same_reading = Vocabulary(vocabulary.words, model.vocabulary.normalisation)
    return BackoffModel(same_reading, renumbered, model.bets[order], model.backoffs[order])
