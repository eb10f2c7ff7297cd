"""A user's Python object with one method, `bets(context)`. It needs no import from Wordbet."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from wordbet.base.arrays import Floats
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify_of
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context, history_of
from wordbet.text.errors import quoted
from wordbet.text.normalisation import SENTENCE_END, UNKNOWN
from wordbet.text.vocabulary import Vocabulary

# How tokenizers write the space before a word.
_SPACE_MARKS = " \t\r\nĠ▁"
_WATCHED_CONTEXTS = 20
# Even a vocabulary of a hundred words gets more of an honest model's bets than this leaves.
_MOST_OUTSIDE_SHARE = 0.8


def find_object(name: str) -> Any:
    """Return the user's `package.module:object`. A class is called without arguments."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(0, here)
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        if isinstance(error, ModuleNotFoundError) and not name.startswith(error.name or ""):
            raise WordbetError(f"Cannot open python:{name}, since it imports {error.name}. Install that.") from None
        raise WordbetError(f"Cannot open python:{name}, which should be package.module:object: {error}.") from None
    except SystemExit:
        raise WordbetError(
            f"Importing python:{name} ran a script that then exited. Put that script's own work under "
            'if __name__ == "__main__":'
        ) from None
    return found() if isinstance(found, type) else found


def of_words(model: Any, vocabulary: Vocabulary | None) -> LanguageModel:
    """Open a user's object or function as a model of words."""
    if isinstance(model, LanguageModel):
        return model
    bets = getattr(model, "bets", model)
    if not callable(bets):
        raise WordbetError(
            "A python: model of words needs a method bets(context) that returns {word: bet}. "
            "One that gives logits is for `evaluate`, without --game words."
        )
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
        self._spelling = _SpellingCheck(vocabulary)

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
        if not self._spelling.is_done:
            self._spelling.watch(zip(given, values.tolist(), strict=True))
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


class _SpellingCheck:
    """Watches a model's first bets, and warns once if its words are not spelled as the vocabulary's.

    It weighs words by their bets, since a model with a larger vocabulary names many rare words outside this one.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.is_done = False
        self._vocabulary = vocabulary
        self._contexts = 0
        # The sum of the bets on each word.
        self._inside: dict[str, float] = defaultdict(float)
        self._outside: dict[str, float] = defaultdict(float)

    def watch(self, bets: Iterable[tuple[str, float]]) -> None:
        for word, bet in bets:
            if word not in (SENTENCE_END, UNKNOWN):
                sums = self._outside if self._vocabulary.find(word) is None else self._inside
                sums[word] += bet
        self._contexts += 1
        # A space is a mistake at once. Anything else could be chance, in a few contexts.
        has_seen_enough = self._contexts >= _WATCHED_CONTEXTS
        warning = self._about_spaces() or (self._about_other_words() if has_seen_enough else None)
        if warning:
            notify_of([warning])
        if warning or has_seen_enough:
            self.is_done = True

    def _about_spaces(self) -> str | None:
        spaced = {word: bet for word, bet in self._outside.items() if word.strip(_SPACE_MARKS) not in ("", word)}
        if sum(spaced.values()) <= self._total() / 2:
            return None
        return self._warning(spaced, "Return whole words, without a space or a tokenizer's mark for one.")

    def _about_other_words(self) -> str | None:
        outside = sum(self._outside.values())
        names_most_words = 2 * len(self._inside) >= len(self._vocabulary) - 1
        if names_most_words or outside <= self._total() / 2:
            return None
        folded = {word.casefold() for word in self._vocabulary.words}
        recased = {word: bet for word, bet in self._outside.items() if word.casefold() in folded}
        if sum(recased.values()) > self._total() / 2:
            return self._warning(recased, "Return them in the vocabulary's case.")
        if outside > _MOST_OUTSIDE_SHARE * self._total():
            return self._warning(self._outside, "Return the vocabulary's own words, or check that it is the right one.")
        return None

    def _total(self) -> float:
        return sum(self._inside.values()) + sum(self._outside.values())

    def _warning(self, examples: Mapping[str, float], remedy: str) -> str:
        share = sum(self._outside.values()) / self._total()
        example = max(examples, key=examples.__getitem__)
        return (
            f"The python: model puts {share:.0%} of its first bets on words outside the vocabulary, "
            f"such as {quoted(example)}. They all count as <unk>. {remedy}"
        )
