"""Refusing a submission in which two columns could hold the guesses.

A table made for analysis often has the true word as `word`, beside a `prediction`. To score the first would be to
score the answers. Only names and types decide here, so the refusal tells nothing about the answers.
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from wordbet.formats.fields import BadValue, plain_name
from wordbet.text.errors import quoted

# What a column holds in a row: one word, a list with words, a list of numbers, or anything else.
Content = Literal["word", "words", "numbers"] | None

_WORD = r"(?:words?|tokens?|toks?|mots?|wort)"
_ENDING = r"(?:_?(?:str|strings?|texts?|lists?))?(?:_?\d+)?"
_GUESS = (
    r"(?:pr[eé]ds?|predict(?:ed|s)?|pr[eé]dictions?|guess(?:es|ed)?|candidat(?:e?s)?|candidates?|cands?|hyps?"
    r"|hypoth[eè]s[ie]s?|outputs?|completions?|continuations?|suggestions?|generated|generations?|decoded|responses?"
    r"|proposals?|alternatives?|choices?|vorhersagen?|best|n_?best|top(?:_?(?:\d+|k|n))?|argmax|y_?hat|y_?pred"
    r"|estimates?|forecasts?|most_?likely|likeliest|(?:model|system|lm|llm|my|our)_?answers?)"
)
_NAMED_AS_GUESSES = re.compile(rf"(?:\w+_)?{_GUESS}(?:_?{_WORD})?{_ENDING}")
_NAMED_AS_WORDS = re.compile(rf"(?:\w+_|next)?{_WORD}{_ENDING}|next")
# As an ending, each names a fact about the guess.
_FACT = (
    r"(?:id|time|date|at|on|by|with|pos|tag|type|kind|class|model|system|source|file|name|version|format|status"
    r"|method|mode|strategy|setting|run|split|set|lang|language|ok|correct|flag|note|comment)s?"
)
# As in pred_gpt2.
_NAMED_AFTER_A_SYSTEM = re.compile(rf"{_GUESS}_(?!{_FACT}$)\w+")
_NAMED_AS_FLAG_OR_COUNT = re.compile(r"(?:is|was|has|in|num|n(?!_best))_\w+")
# The name says that these words are the true ones, or those before them.
_NAMED_AS_GIVEN = re.compile(
    r"(?:\w+_)?(?:true|truth|target|gold|correct|actual|real|expected|ref|reference|answer|label|hidden|masked"
    r"|orig|original|observed|prev|previous|last|context|prefix|input|prompt|left|history|source|sentence)_\w+"
)
_NO_WORD = re.compile(r"|(?i:[-+.,\d]+(?:e[-+]?\d+)?|true|false|nan|null|#?n/a|-?inf)|NA|<NA>")
_SAMPLE_VALUES = 20


def require_one_column_of_guesses(
    names: tuple[str, ...], *, words: str, bets: str | None, content_of: Callable[[str], Content]
) -> None:
    """Raise `BadValue` if another column could be meant instead of `words`, the one that its name has chosen."""
    for rival in _rivals(names, words, bets):
        content = content_of(rival)
        if content not in ("word", "words"):
            continue
        is_named_as_guesses = bool(_NAMED_AS_GUESSES.fullmatch(plain_name(rival)))
        if content == "word":
            # The best word, or the true one, may stand beside a whole list.
            has_single_bet = bets is not None and content_of(bets) != "numbers"
            is_clear = not (is_named_as_guesses and has_single_bet)
        else:
            # The bets show a mistake, since they must be as many as the words.
            is_clear = words == "words" and bets is not None and not is_named_as_guesses
        if not is_clear or content_of(words) != "words":
            first, second = (quoted(name.strip().strip('"')) for name in (words, rival))
            raise BadValue(
                f"both {first} and {second} could hold the guesses; "
                'remove the one that does not, or name it "answer" if it holds the true words'
            )


def require_one_key_of_guesses(record: Mapping[str, Any], names: tuple[str, ...], words: str, bets: str | None) -> None:
    """Do the same for the keys of a parsed record."""
    require_one_column_of_guesses(names, words=words, bets=bets, content_of=lambda name: _content(record.get(name)))


def may_be_word(text: str) -> bool:
    """A table writes numbers and flags as text too."""
    return not _NO_WORD.fullmatch(text.strip())


@lru_cache(maxsize=16)
def _rivals(names: tuple[str, ...], words: str, bets: str | None) -> tuple[str, ...]:
    if _NAMED_AS_GUESSES.fullmatch(plain_name(words)):
        return ()
    return tuple(name for name in names if name not in (words, bets) and _may_name_guesses(plain_name(name)))


def _may_name_guesses(name: str) -> bool:
    if _NAMED_AS_FLAG_OR_COUNT.fullmatch(name):
        return False
    if _NAMED_AS_GUESSES.fullmatch(name) or _NAMED_AFTER_A_SYSTEM.fullmatch(name):
        return True
    return bool(_NAMED_AS_WORDS.fullmatch(name)) and not _NAMED_AS_GIVEN.fullmatch(name)


def _content(value: Any) -> Content:
    if isinstance(value, str):
        return "word" if may_be_word(value) else None
    if isinstance(value, np.ndarray):
        # The scanner has made codes of the words.
        return "numbers" if value.dtype.kind == "f" else "words"
    if isinstance(value, dict):
        return "words"
    if isinstance(value, list):
        return "words" if any(map(_is_entry, value[:_SAMPLE_VALUES])) else "numbers"
    return None


def _is_entry(value: Any) -> bool:
    """An entry of a list is a word, or a pair or an object that has one."""
    return may_be_word(value) if isinstance(value, str) else isinstance(value, list | dict)
