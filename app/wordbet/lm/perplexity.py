"""A model's perplexity on a full text, and each word's surprisal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wordbet.base.arrays import Bools, Floats, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.lm.model import LanguageModel
from wordbet.text.corpus import Corpus
from wordbet.text.normalisation import SENTENCE_END
from wordbet.text.vocabulary import Vocabulary, misfit_warnings

# A bet this low on <unk> stands for none.
_NO_BET = np.log(1e-30)
_ROWS_AT_ONCE = 50_000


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


def perplexity_of(logs: Floats, text: Corpus, vocabulary: Vocabulary, *, words_only: bool) -> Perplexity:
    """Sum up what `log_bets` returned."""
    is_unknown = _is_unknown(text, vocabulary, words_only=words_only)
    notify_of(misfit_warnings(text.word_counts(), vocabulary, "the text"))
    notify_of(_unknown_warnings(logs[is_unknown]))
    known_logs = logs[~is_unknown]
    return Perplexity(
        perplexity=float(np.exp(-logs.mean())),
        tokens=len(logs),
        unknown_words=int(is_unknown.sum()),
        perplexity_without_unknown=float(np.exp(-known_logs.mean())) if len(known_logs) else None,
    )


def surprisal_rows(
    logs: Floats, text: Corpus, vocabulary: Vocabulary, *, words_only: bool
) -> Iterator[dict[str, list[Any]]]:
    """Yield batches of columns, with a row for each value of `log_bets`. Everything is numbered from 1."""
    spellings = [*text.spellings, SENTENCE_END]
    tokens = text.tokens if words_only else np.insert(text.tokens, text.offsets[1:], len(text.spellings))
    first_rows = offsets_of(text.lengths if words_only else text.lengths + 1)
    is_unknown = _is_unknown(text, vocabulary, words_only=words_only)
    for start in range(0, len(logs), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(logs)))
        sentences = np.searchsorted(first_rows, rows, side="right") - 1
        yield {
            "document": (text.documents[sentences] + 1).tolist(),
            "sentence": (sentences + 1).tolist(),
            "position": (rows - first_rows[sentences] + 1).tolist(),
            "word": [spellings[token] for token in tokens[rows].tolist()],
            "unknown": is_unknown[rows].tolist(),
            # A plain minus would make a sure bet cost -0.0.
            "bits": (0.0 - logs[rows] / np.log(2)).tolist(),
        }


def _is_unknown(text: Corpus, vocabulary: Vocabulary, *, words_only: bool) -> Bools:
    is_unknown: Bools = text.word_ids(vocabulary) == vocabulary.unknown_id
    return is_unknown if words_only else np.insert(is_unknown, text.offsets[1:], False)


def _unknown_warnings(unknown_logs: Floats) -> Iterator[str]:
    if len(unknown_logs) and unknown_logs.max() < _NO_BET:
        yield (
            f"The model places no bet on <unk>, and {len(unknown_logs):,} of the text's words are unknown. "
            "Only perplexity_without_unknown means anything."
        )
