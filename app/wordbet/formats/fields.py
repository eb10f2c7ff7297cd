"""A submission's ids, words and bets, however people and spreadsheets name and spell them."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from wordbet.game.scales import Scale
from wordbet.text.encodings import ENCODING_HINT
from wordbet.text.errors import printable, quoted

NOT_UTF8 = f"the text is not UTF-8 throughout; {ENCODING_HINT}"
WORD_IDS = 'the words are numbers, as if they were ids; write the words themselves, as strings: ["a", "b"]'

_ID = re.compile(r"([+-]?[0-9]{1,18})(?:[.,]0*)?")
# A spreadsheet's 1 234 or 1,234. Not 1.000, which is 1 as well.
_GROUPED_ID = re.compile(r"[1-9][0-9]{0,2}(?:[ '\u00a0\u202f,][0-9]{3}){1,5}")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity|nan)", re.IGNORECASE)
_LONGEST_NUMBER = 1100  # a float64 written out in full

LOG_HINT = "name their base with --scale ln, log2 or log10 (API: scale=)"
LOGIT_HINT = "logits must first be made probabilities, by a softmax over the whole vocabulary"
# For each role: groups of names, each group preferred to the next.
_PREFIX = r"(?:(?:top|topk|top_k|next|word|token|pred|predicted)_)?"
_IDS = ("id", "item|item_?id")
_WORDS = ("words?", rf"{_PREFIX}(?:words?|tokens?|token_str|candidates?|predictions?|guess(?:es)?|hypothes[ie]s|mots?)")
_RANKS = ("ranks?", "rang|rn|row_number")
_PROBABILITIES = rf"{_PREFIX}(?:p|probs?|probas?|probabilit(?:y|ies|[eé]s?))"
_LOGARITHMS = rf"{_PREFIX}(?:log|ln|log2|log10)_?(?:p|probs?|probas?|probabilit(?:y|ies)|bets?)"
_SCORES = rf"{_PREFIX}(?:scores?|confidences?|percent|percentages?|pct)"
_LIKE_BETS = re.compile(r".*(?:prob|logit|score|likelihood|surprisal|cost|nll|loss|weight).*|bets?_.*|counts?|freq.*")


class BadValue(ValueError):
    """A fault of one record. The message is its cause."""


def shown(value: Any) -> str:
    """Write a value for a message."""
    if isinstance(value, list):
        return "an array"
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, str):
        return f'"{printable(value)}"'
    return printable(json.dumps(value, default=str))


def parse_id(value: Any) -> int:
    """Read 7, "7" or 7.0."""
    if type(value) in (int, float) and abs(value) < 10**18 and value == int(value):
        return int(value)
    if isinstance(value, str):
        text = value.strip()
        if _GROUPED_ID.fullmatch(text):
            return int(re.sub(r"\D", "", text))
        if match := _ID.fullmatch(text):
            return int(match[1])
    raise BadValue(f"the id is {shown(value)}, not a whole number")


def parse_bet(value: Any, is_percent: bool) -> float:
    """Read a number, or its text with a decimal point or comma."""
    if type(value) is float or (type(value) is int and abs(value) < 10**300):
        return float(value)
    if isinstance(value, str) and len(value) < _LONGEST_NUMBER:
        text = value.strip().replace("\u2212", "-")
        number = text.removesuffix("%").rstrip()
        if _NUMBER.fullmatch(number):
            if number == text or is_percent:
                return float(number.replace(",", "."))
            raise BadValue(f"the bet {shown(value)} is a percentage; say so with --scale percent (API: scale=percent)")
    raise BadValue(f"a bet is {shown(value)}, not a number")


@dataclass(frozen=True)
class Columns:
    """Names as they are written. A rank orders the words of a submission without bets."""

    id: str | None
    words: str | None
    bets: str | None
    rank: str | None
    others: tuple[str, ...]


@lru_cache(maxsize=16)
def choose_columns(names: tuple[str, ...], scale: Scale, *, has_lists: bool = True) -> Columns:
    """Raise `BadValue` if the names leave a doubt. Of "word" and "words", a row that `has_lists` means the second."""
    own_words, own_bets = ("words", "bets") if has_lists else ("word", "bet")
    is_logarithmic = scale in ("ln", "log2", "log10")
    usual = (_LOGARITHMS, _PROBABILITIES) if is_logarithmic else (_PROBABILITIES, _LOGARITHMS)
    bets = _find(names, (own_bets, "bets?", *usual, _SCORES), "bets")
    if bets and re.fullmatch(_LOGARITHMS, plain_name(bets)) and not is_logarithmic:
        raise BadValue(f"{quoted(bets)} holds log probabilities; {LOG_HINT}")
    item = _find(names, _IDS, "ids")
    words = _find(names, (own_words, *_WORDS), "words")
    rank = None if bets else _find(names, _RANKS, "ranks")
    others = tuple(name for name in names if name not in (item, words, bets, rank))
    return Columns(item, words, bets, rank, others)


def has_ids_and_words(names: Iterable[str]) -> bool:
    plain = list(map(plain_name, names))
    return all(any(re.fullmatch("|".join(groups), name) for name in plain) for groups in (_IDS, _WORDS))


def is_named_like_bets(name: str) -> bool:
    return bool(_LIKE_BETS.fullmatch(plain_name(name)))


def unread_bets(name: str) -> BadValue:
    """The error for a submission that would be scored as rank-only, though it has numbers beside its words."""
    cause = f'{quoted(name)} may hold bets: name it "bets" if it does, or else remove it'
    return BadValue(f"{cause}; {LOGIT_HINT}" if "logit" in plain_name(name) else cause)


def plain_name(written: str) -> str:
    """Return a name in lower case, without the quotes, `#` or byte-order mark around it."""
    return re.sub(r"[\s.()\[\]%-]+", "_", written[:100].strip().strip('"#\ufeff').lower()).strip("_")


def _find(names: tuple[str, ...], groups: Iterable[str], role: str) -> str | None:
    for group in groups:
        found = [name for name in names if re.fullmatch(group, plain_name(name))]

        if len(found) > 1:
            raise BadValue(f"both {quoted(found[0])} and {quoted(found[1])} could hold the {role}; keep one")
        if found:
            return found[0]
    return None
