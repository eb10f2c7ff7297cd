"""A model's perplexity on a full text."""

from dataclasses import dataclass

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError
from wordbet.lm.model import LanguageModel
from wordbet.text.corpus import Corpus


@dataclass(frozen=True)
class Perplexity:
    perplexity: float
    tokens: int


def log_bets(model: LanguageModel, text: Corpus, *, words_only: bool = False) -> Floats:
    """Return ln bet for each event; with `words_only`, for each word, renormalised without `</s>` as lists are."""
    if model.rank_only:
        raise WordbetError("This model is rank-only: it places no bets, so it has no perplexity.")
    scored = model.text_bets(text)
    with np.errstate(divide="ignore"):
        if not words_only:
            return np.log(scored.bets)
        ends = text.offsets[1:] + np.arange(len(text))
        return np.log(np.delete(scored.bets, ends)) - np.log1p(-np.delete(scored.end_bets, ends))


def perplexity(model: LanguageModel, text: Corpus, *, words_only: bool = False) -> Perplexity:
    logs = log_bets(model, text, words_only=words_only)
    return Perplexity(float(np.exp(-logs.mean())), len(logs))
