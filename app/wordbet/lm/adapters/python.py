"""A user's Python object with one method, `bets(context)`. It needs no import from Wordbet."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context, history_of
from wordbet.text.normalisation import SENTENCE_END, UNKNOWN
from wordbet.text.vocabulary import Vocabulary


def open_python(name: str, vocabulary: Vocabulary | None) -> LanguageModel:
    """Open `package.module:object`. A class is called without arguments."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, here)
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise WordbetError(f"Cannot open python:{name}, which should be package.module:object: {error}.") from None
    model = found() if isinstance(found, type) else found
    if isinstance(model, LanguageModel):
        return model
    bets = getattr(model, "bets", model)
    if not callable(bets):
        raise WordbetError(f"python:{name} needs a method bets(context) that returns {{word: bet}}.")
    if vocabulary is None:
        raise WordbetError("A python: model has no words of its own: give --vocabulary.")
    return PythonModel(bets, vocabulary, uses_history=getattr(model, "uses_history", False) is True)


class PythonModel(LanguageModel):
    """Its `<unk>` bet, and whatever its bets leave of 1, are shared by `<unk>` and the words that it does not name."""

    def __init__(self, bets: Callable[..., Any], vocabulary: Vocabulary, *, uses_history: bool = False) -> None:
        self.vocabulary = vocabulary
        self.uses_history = uses_history
        self._bets = bets
        self._spare_id = vocabulary.end_id + 1
        self._ids = {**vocabulary.ids, SENTENCE_END: vocabulary.end_id, UNKNOWN: self._spare_id}

    def distribution(self, context: Context) -> Floats:
        given = self._ask(context)
        if not isinstance(given, Mapping) or not set(map(type, given)) <= {str, np.str_}:
            raise WordbetError("The model's bets(context) must return a dict from words to bets.")
        try:
            values = np.fromiter(given.values(), np.float64, len(given))
        except (TypeError, ValueError):
            raise WordbetError("The model's bets(context) returned a bet that is not a number.") from None
        if not (np.isfinite(values) & (values >= 0)).all():
            raise WordbetError("The model's bets must be finite and not negative: probabilities, not logarithms.")
        ids = list(map(self._ids.get, given))
        if None in ids:
            ids = [self._outside_id(word) if index is None else index for word, index in zip(given, ids, strict=True)]
        places = np.array(ids, np.int64)
        bets = np.bincount(places, values, self._spare_id + 1) / max(values.sum(), 1)
        shares = np.ones(len(bets), bool)
        shares[places] = shares[self.vocabulary.end_id :] = False
        shares[self.vocabulary.unknown_id] = True
        bets[shares] += (bets[-1] + max(1 - bets.sum(), 0)) / shares.sum()
        if not bets[: self.vocabulary.end_id].any():
            raise WordbetError("The model bet everything on </s>, so it has no list.")
        return bets[:-1]

    def _ask(self, context: Context) -> Any:
        if self.uses_history:
            return self._bets(list(context), [list(sentence) for sentence in history_of(context)])
        return self._bets(list(context))

    def _outside_id(self, word: str) -> int:
        index = self.vocabulary.find(word)
        return self.vocabulary.unknown_id if index is None else index
