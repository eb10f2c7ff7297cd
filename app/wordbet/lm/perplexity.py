"""A model's perplexity on a full text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.lm.model import LanguageModel
from wordbet.text.corpus import Corpus
from wordbet.text.vocabulary import misfit_warnings

# A bet this low on <unk> stands for none.
_NO_BET = np.log(1e-30)


@dataclass(frozen=True)
class Perplexity:
    perplexity: float
    tokens: int
    unknown_words: int
    perplexity_without_unknown: float | None


def log_bets(model: LanguageModel, text: Corpus, *, words_only: bool = False) -> Floats:
    """Return ln bet for each event; with `words_only`, for each word, renormalised without `</s>` as lists are."""
    if model.rank_only:
        raise WordbetError("This model is rank-only: it places no bets, so it has no perplexity.")
    scored = model.text_bets(text)
    with np.errstate(divide="ignore"):
        if not words_only:
            if not scored.end_bets.any():
                raise WordbetError("The model has no </s>, so it cannot end a sentence. Give --words-only.")
            return np.log(scored.bets)
        ends = text.offsets[1:] + np.arange(len(text))
        word_totals = model.text_totals(text) - scored.end_bets
        return np.log(np.delete(scored.bets, ends)) - np.log(np.delete(word_totals, ends))


def perplexity(model: LanguageModel, text: Corpus, *, words_only: bool = False) -> Perplexity:
    logs = log_bets(model, text, words_only=words_only)
    is_unknown = text.word_ids(model.vocabulary) == model.vocabulary.unknown_id
    if not words_only:
        is_unknown = np.insert(is_unknown, text.offsets[1:], False)
    notify_of(misfit_warnings(text.word_counts(), model.vocabulary, "the text"))
    notify_of(_unknown_warnings(logs[is_unknown]))
    known_logs = logs[~is_unknown]
    return Perplexity(
        perplexity=float(np.exp(-logs.mean())),
        tokens=len(logs),
        unknown_words=int(is_unknown.sum()),
        perplexity_without_unknown=float(np.exp(-known_logs.mean())) if len(known_logs) else None,
    )


def _unknown_warnings(unknown_logs: Floats) -> Iterator[str]:
    if len(unknown_logs) and unknown_logs.max() < _NO_BET:
        yield (
            f"The model places no bet on <unk>, and {len(unknown_logs):,} of the text's words are unknown. "
            "Only perplexity_without_unknown means anything."
        )
