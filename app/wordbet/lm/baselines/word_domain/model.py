"""The global trigram, combined with the models of the latest significant words."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wordbet.base.arrays import Bools, Floats, Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.lm.baseline import Baseline, Kind, ModelState, TrainingOptions
from wordbet.lm.baselines.held_out import em_weights, split_held_out
from wordbet.lm.baselines.passages import cut_into_runs, words_before
from wordbet.lm.baselines.user_tables import read_rows
from wordbet.lm.baselines.weighted_average import WeightedAverageOptions, train_weighted_average
from wordbet.lm.baselines.word_domain import combinations, domains
from wordbet.lm.model import TextBets
from wordbet.text.context import Context, all_words
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import Vocabulary

_CUT_OFF = 6  # decay distances
_MOST_IN_UNION = 10  # The number of products doubles with each model.
# In sentences.
_LONGEST_PARAGRAPH = 100
_RUN = 5
_TUNING_WORDS = 30_000
_TUNING_RUN = 50


class Combination(TrainingOptions):
    combine: Literal["linear", "decay", "union"] = Field("linear", description="linear, decay or union.")
    alpha: float | None = Field(None, gt=0, le=1, description="Weight of the global model. Fitted by EM unless given.")
    models: int | None = Field(None, ge=1, le=100, description="Word models: 10 for linear and 6 for union.")
    decay: float = Field(7, ge=1, le=50, description="Distance in words at which a weight falls to 1/e, for decay.")
    union_order: int | None = Field(None, ge=1, description="Order of the union: one less than --models.")

    @property
    def model_count(self) -> int:
        return self.models or {"linear": 10, "union": 6, "decay": int(_CUT_OFF * self.decay)}[self.combine]

    @property
    def order_of_union(self) -> int:
        return (self.union_order or max(self.model_count - 1, 1)) if self.combine == "union" else 0

    @model_validator(mode="after")
    def _options_fit_together(self) -> Self:
        if self.combine == "union" and not self.order_of_union <= self.model_count <= _MOST_IN_UNION:
            raise ValueError(f"a union takes at most {_MOST_IN_UNION} models, and its order may not exceed them")
        if self.combine == "decay" and self.alpha is not None:
            raise ValueError("decay takes no alpha")
        if self.combine != "union" and self.union_order is not None:
            raise ValueError("only a union has an order")
        return self


class WordDomainOptions(Combination):
    frequent: int = Field(300, ge=0, description="This many of the most frequent words are not significant.")
    stop_words: Path | None = Field(None, description="More words that are not significant, one a line.")


class WordDomainModel(Baseline):
    stored_as = "word-domain"
    uses_history = True

    def __init__(self, global_model: Baseline, index: domains.DomainIndex, combination: Combination) -> None:
        if len(index.sizes) != len(global_model.vocabulary) + 2:
            raise ValueError("the significant words do not fit the vocabulary")
        self.vocabulary = global_model.vocabulary
        self.global_model = global_model
        self.index = index
        self.combination = combination
        self._decay = float(combination.decay) if combination.combine == "decay" else np.inf

    def distribution(self, context: Context) -> Floats:
        bets = self.global_model.distribution(context)
        history = self.vocabulary.encode(all_words(context))
        places = np.flatnonzero(self.index.sizes[history])[-self.combination.model_count :]
        places = places[len(history) - places <= _CUT_OFF * self._decay]
        if not len(places):
            return bets
        words = history[places]
        sentence = self.vocabulary.encode(context).tolist()
        second_last, last = [-1, self.vocabulary.start_id, *sentence][-2:]
        rows = domains.domain_distributions(self.index, words, second_last, last)
        if order := self.combination.order_of_union:
            combined = combinations.probabilistic_union(rows, len(bets), max(len(words) - order + 1, 1))
        else:
            combined = (np.exp((places - len(history)) / self._decay)[:, None] * rows).sum(axis=0)
        return self._mix(bets, combined, combined.sum())

    def text_bets(self, text: Corpus) -> TextBets:
        tokens = text.word_ids(self.vocabulary)
        places = np.flatnonzero(self.index.sizes[tokens])
        words = tokens[places].astype(np.int64)
        histories = self._histories(text, places)
        if order := self.combination.order_of_union:
            combined = combinations.unions(self.index, words, histories, order)
        else:
            combined = combinations.decayed_sums(self.index, words, places, histories, self._decay)
        scored = self.global_model.text_bets(text)
        (on_events, on_ends, totals) = combined.T
        return TextBets(self._mix(scored.bets, on_events, totals), self._mix(scored.end_bets, on_ends, totals))

    def _histories(self, text: Corpus, places: Ints) -> combinations.Histories:
        starts, stops = words_before(text)
        lasts = np.searchsorted(places, stops)
        firsts = np.searchsorted(places, np.maximum(starts, stops - _CUT_OFF * self._decay))
        stream = text.stream(self.vocabulary)
        start = self.vocabulary.start_id
        at = np.flatnonzero(stream != start).astype(np.int64)
        second_last = np.where(stream[at - 1] == start, -1, stream[at - 2])
        last = stream[at - 1]
        symbols = (column.astype(np.int64) for column in (second_last, last, stream[at]))
        return combinations.Histories(np.maximum(firsts, lasts - self.combination.model_count), lasts, stops, *symbols)

    def _mix(self, global_bets: Floats, combined: Floats, totals: Floats) -> Floats:
        """`combined` sums to `totals` over the vocabulary, which is 0 where there is no word model."""
        alpha = self.combination.alpha
        if alpha is None:  # decay
            return (global_bets + combined) / (1 + totals)
        word_bets = np.divide(combined, totals, out=global_bets.copy(), where=totals > 0)
        return alpha * global_bets + (1 - alpha) * word_bets

    def training_figures(self) -> dict[str, Any]:
        significant = int(np.count_nonzero(self.index.sizes))
        warning = "No word is significant, so this is the global model alone. Lower --frequent for a text so small."
        return {
            **self.combination.model_dump(include={"combine", "alpha"}, exclude_none=True),
            "significant_words": significant,
            "paragraphs": len(self.index.paragraph_starts) - 1,
            **({} if significant else {"warnings": [warning]}),
        }

    def state(self) -> ModelState:
        index = self.index
        arrays = {"stream": index.stream, "paragraph_starts": index.paragraph_starts, "significant": index.sizes > 0}
        settings = self.combination.model_dump(include=set(Combination.model_fields))
        return ModelState(settings, dict(arrays), {"global": self.global_model})

    @classmethod
    def from_state(cls, vocabulary: Vocabulary, state: ModelState) -> Self:
        return cls(state.parts["global"], domains.index_domains(**state.arrays), Combination(**state.settings))


def train_word_domain(text: Corpus, vocabulary: Vocabulary, options: WordDomainOptions) -> WordDomainModel:
    if options.alpha is None and options.combine != "decay":
        options = options.model_copy(update={"alpha": _fit_alpha(text, vocabulary, options)})
    significant = _significant_symbols(text, vocabulary, options)
    paragraphs = cut_into_runs(text.paragraphs, _LONGEST_PARAGRAPH if text.paragraphs[-1] else 0, _RUN)
    starts = offsets_of(np.bincount(paragraphs, text.lengths + 2).astype(np.int64))
    index = domains.index_domains(text.stream(vocabulary), starts, significant)
    return WordDomainModel(train_weighted_average(text, vocabulary, WeightedAverageOptions(order=3)), index, options)


def _fit_alpha(text: Corpus, vocabulary: Vocabulary, options: WordDomainOptions) -> float:
    kept, held = split_held_out(text)
    # One weight needs few events: runs of sentences from all over the held-out text.
    held = held.select(np.arange(len(held)) // _TUNING_RUN % max(len(held.tokens) // _TUNING_WORDS, 1) == 0)
    even = train_word_domain(kept, vocabulary, options.model_copy(update={"alpha": 0.5}))
    global_bets = even.global_model.text_bets(held).bets
    word_bets = np.maximum(2 * even.text_bets(held).bets - global_bets, 0)
    return float(em_weights(np.array([global_bets, word_bets]))[0])


def _significant_symbols(text: Corpus, vocabulary: Vocabulary, options: WordDomainOptions) -> Bools:
    counts = np.bincount(text.word_ids(vocabulary), minlength=len(vocabulary) + 2)
    counts[vocabulary.unknown_id] = 0
    counts[np.argsort(-counts, kind="stable")[: options.frequent]] = 0
    if options.stop_words:
        stop_words = [vocabulary.find(word) for row in read_rows(options.stop_words) for word in row.fields]
        if not (known := [word for word in stop_words if word is not None]):
            raise WordbetError(f"{options.stop_words.name} has no word of the vocabulary.")
        counts[known] = 0
    return counts > 0


KIND = Kind(WordDomainOptions, train_word_domain)
