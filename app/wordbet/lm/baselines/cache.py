"""A base model, interpolated with the frequencies of the latest words."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from wordbet.base.arrays import Floats, Ints
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.held_out import bucket_weights, split_held_out
from wordbet.lm.baselines.kneser_ney import KneserNeyOptions, train_kneser_ney
from wordbet.lm.baselines.passages import words_before
from wordbet.lm.model import TextBets
from wordbet.lm.storage import load_part
from wordbet.text.context import Context, all_words
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary


class CacheOptions(TrainingOptions):
    order: int = Field(3, ge=1, le=7, description="Longest n-gram of the Kneser-Ney base model.")
    base: Path | None = Field(None, description="A saved model to use as the base. TEXT is then held-out text.")
    size: int = Field(1000, ge=1, le=1_000_000, description="Words in the cache.")
    weight: float | None = Field(None, ge=0, lt=1, description="Weight of the cache. Fitted by EM unless given.")


class CacheModel(Baseline):
    """The cache shares out bets among words only: the bet on `</s>` is the base model's."""

    stored_as = "cache"
    uses_history = True

    def __init__(self, base: Baseline, size: int, weights: Floats) -> None:
        """A cache that holds n words has the weight `weights[n.bit_length()]`."""
        if not isinstance(size, int) or size < 1 or weights.shape != (size.bit_length() + 1,):
            raise ValueError("the weights do not fit the size of the cache")
        self.vocabulary = base.vocabulary
        self.base = base
        self.size = size
        self.weights = weights

    def distribution(self, context: Context) -> Floats:
        bets = self.base.distribution(context)
        cached = self.vocabulary.encode(all_words(context)[-self.size :])
        if len(cached):
            weight = self.weights[len(cached).bit_length()]
            bets[:-1] *= 1 - weight
            np.add.at(bets, cached, weight * (1 - bets[-1]) / len(cached))
        return bets

    def text_bets(self, text: Corpus) -> TextBets:
        base = self.base.text_bets(text)
        cache_bets, buckets = _cache_bets(text, self.vocabulary, base, self.size)
        return TextBets(base.bets + self.weights[buckets] * (cache_bets - base.bets), base.end_bets)

    def training_figures(self) -> dict[str, Any]:
        return {"size": self.size, "weight": float(self.weights[-1])}

    def state(self) -> ModelState:
        return ModelState({"size": self.size}, {"weights": self.weights}, {"base": self.base})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(state.parts["base"], state.settings["size"], state.arrays["weights"])


def train_cache(text: Corpus, vocabulary: Vocabulary, options: CacheOptions) -> CacheModel:
    ngram_options = KneserNeyOptions(order=options.order)
    base = load_part(options.base, vocabulary) if options.base else train_kneser_ney(text, vocabulary, ngram_options)
    if options.weight is not None:
        weights = np.full(options.size.bit_length() + 1, options.weight)
    elif options.base:
        weights = _fit_weights(base, text, options.size)
    else:
        kept, held = split_held_out(text)
        weights = _fit_weights(train_kneser_ney(kept, vocabulary, ngram_options), held, options.size)
    return CacheModel(base, options.size, weights)


def _fit_weights(base: Baseline, held: Corpus, size: int) -> Floats:
    """Fit on whole documents, which fill the cache, and on lone sentences, which may be all that an item shows."""
    scored = base.text_bets(held)
    texts = (held, replace(held, documents=np.arange(len(held))))
    cache_bets, buckets = map(
        np.concatenate, zip(*(_cache_bets(text, base.vocabulary, scored, size) for text in texts), strict=True)
    )
    base_bets = np.tile(scored.bets, len(texts))
    telling = cache_bets != base_bets
    weights = bucket_weights(cache_bets[telling], base_bets[telling], buckets[telling], size.bit_length() + 1)
    # A fill that the held-out text never reached takes the weight of the one below.
    reached = np.isin(np.arange(len(weights)), buckets[telling])
    return weights[np.maximum.accumulate(np.arange(len(weights)) * reached)]


def _cache_bets(text: Corpus, vocabulary: Vocabulary, base: TextBets, size: int) -> tuple[Floats, Ints]:
    """Return the cache's bet on each event, and the bit length of its fill. An empty cache bets as the base does."""
    starts, stops = words_before(text)
    starts = np.maximum(starts, stops - size)
    is_word = np.diff(stops, append=len(text.tokens)) > 0
    places = np.arange(len(text.tokens))
    keys = text.word_ids(vocabulary).astype(np.int64) * len(places) + places
    ordered = np.sort(keys)
    fills = stops - starts
    repeats = np.zeros(len(fills))
    repeats[is_word] = np.searchsorted(ordered, keys) - np.searchsorted(ordered, keys - fills[is_word])
    bets = (1 - base.end_bets) * repeats / np.maximum(fills, 1)
    return np.where(is_word & (fills > 0), bets, base.bets), np.frexp(fills)[1]


KIND = Kind(CacheOptions, train_cache)
