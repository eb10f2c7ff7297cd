"""One record's list, in any of the shapes that a general parser may give it."""

from typing import Any

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.formats.checks import ListRules
from wordbet.formats.fields import (
    WORD_IDS,
    BadValue,
    choose_columns,
    is_named_like_bets,
    parse_bet,
    parse_id,
    shown,
    unread_bets,
)
from wordbet.formats.parsed_lists import ListCollector, WordCodes
from wordbet.formats.rival_columns import require_one_key_of_guesses

_SHAPE = 'a record is {"id": 1, "words": ["a", "b"], "bets": [0.5, 0.2]}'
_OWN_KEYS = ("id", "words", "bets")
_MOST_KEYS = 100


def add_record(lists: ListCollector, line: int, record: dict[str, Any], codes: WordCodes, rules: ListRules) -> None:
    """Add a record's list, or its fault. Its `words` and `bets` may be arrays already."""
    item = None
    try:
        item = id_of(record, rules)
        words, bets = _words_and_bets(record, rules)
        lists.add(line, item, _coded(words, codes), _numbers(bets, rules))
    except BadValue as error:
        lists.refuse(line, item, str(error))


def id_of(record: dict[str, Any], rules: ListRules) -> int:
    name = "id" if "id" in record else choose_columns(names_in(record), rules.scale).id
    if name is None:
        raise BadValue(f'the key "id" is missing; {_SHAPE}')
    value = record[name]
    # R writes every number as an array.
    return parse_id(value[0] if isinstance(value, list) and len(value) == 1 else value)


def names_in(record: dict[str, Any]) -> tuple[str, ...]:
    """Return the keys that have a value, once each: a parsed record has them in lower case too."""
    names = (key.strip().lower() for key, value in record.items() if value is not None)
    return tuple(dict.fromkeys(names))[:_MOST_KEYS]


def _words_and_bets(record: dict[str, Any], rules: ListRules) -> tuple[Any, Any]:
    if "words" in record and record.get("bets") is not None:
        if len(record) > len(_OWN_KEYS):
            require_one_key_of_guesses(record, names_in(record), "words", "bets")
        return _unboxed(record["words"], record["bets"])
    columns = choose_columns(names_in(record), rules.scale)
    bets = record[columns.bets] if columns.bets else None
    if columns.words is None and "words" not in record:
        if isinstance(bets, dict) or _holds_pairs(bets):
            return _from_pairs(bets, rules)
        raise BadValue(f'the key "words" is missing; {_SHAPE}')
    require_one_key_of_guesses(record, names_in(record), columns.words or "words", columns.bets)
    words = record["words"] if "words" in record else record[str(columns.words)]
    if isinstance(words, dict) or _holds_pairs(words):
        return _from_pairs(words, rules)
    if columns.bets != "bets" and isinstance(words, list | np.ndarray) and not isinstance(bets, list | dict):
        # One number cannot be the bets of a longer list, whatever it is called.
        bets = [bets] if len(words) == 1 and bets is not None else None
    if bets is not None:
        return _unboxed(words, bets)
    for name in columns.others:
        if _may_be_bets(name, record[name]):
            raise unread_bets(name)
    return _in_rank_order(words, record[columns.rank] if columns.rank else None), None


def _unboxed(words: Any, bets: Any) -> tuple[Any, Any]:
    """R writes a list of one word without its brackets."""
    if isinstance(words, str) and type(bets) in (int, float):
        return [words], [bets]
    return words, bets


def _holds_pairs(value: Any) -> bool:
    if not isinstance(value, list) or not value:
        return False
    return isinstance(value[0], dict) or (isinstance(value[0], list) and len(value[0]) == 2)


def _from_pairs(pairs: Any, rules: ListRules) -> tuple[Any, Any]:
    """Read {"a": 0.5}, [["a", 0.5]] or [{"word": "a", "bet": 0.5}]."""
    if isinstance(pairs, dict):
        # A data frame gives each mapping the keys of all the others, with nulls.
        listed = {word: bet for word, bet in pairs.items() if bet is not None}
        return list(listed), list(listed.values())
    if all(isinstance(pair, dict) for pair in pairs):
        return _from_objects(pairs, rules)
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise BadValue("not each entry of the list is a pair of a word and its bet")
    word_place = 1 if isinstance(pairs[0][1], str) and not isinstance(pairs[0][0], str) else 0
    return [pair[word_place] for pair in pairs], [pair[1 - word_place] for pair in pairs]


def _from_objects(objects: list[dict[str, Any]], rules: ListRules) -> tuple[Any, Any]:
    fields = dict(list(objects[0].items())[:_MOST_KEYS])
    strings = [name for name, value in fields.items() if isinstance(value, str)]
    # Of `token` and `token_str`, as pipelines write them, only the second is a word.
    names = tuple(name for name in fields if name in strings or "token" not in name)
    columns = choose_columns(names, rules.scale)
    is_bare_pair = len(fields) == 2 and len(strings) == 1
    word_name = columns.words or (strings[0] if is_bare_pair else None)
    if word_name is None:
        raise BadValue(f'an entry of the list has no "word"; {_SHAPE}')
    require_one_key_of_guesses(fields, names, word_name, columns.bets)
    words = [each.get(word_name) for each in objects]
    if bet_name := columns.bets or next((name for name in ("value", "_2") if name in fields), None):
        return words, [each.get(bet_name) for each in objects]
    for name in columns.others:
        if isinstance(fields[name], float):
            raise unread_bets(name)
    return _in_rank_order(words, [each.get(columns.rank) for each in objects] if columns.rank else None), None


def _may_be_bets(name: str, value: Any) -> bool:
    if isinstance(value, dict):
        return any(isinstance(each, float) or _may_be_bets(key, each) for key, each in value.items())
    if not isinstance(value, list) or not value:
        return False
    return is_named_like_bets(name) or any(isinstance(each, float) or _may_be_bets(name, each) for each in value)


def _in_rank_order(words: Any, ranks: Any) -> Any:
    if not isinstance(ranks, list) or not isinstance(words, list | np.ndarray):
        return words
    if len(ranks) != len(words):
        raise BadValue(f"the list has {len(words):,} words but {len(ranks):,} ranks")
    order = np.argsort([parse_bet(rank, is_percent=False) for rank in ranks], kind="stable")
    return words[order] if isinstance(words, np.ndarray) else [words[place] for place in order]


def _coded(words: Any, codes: WordCodes) -> Ints:
    if isinstance(words, np.ndarray):
        return words
    if not isinstance(words, list):
        raise BadValue(f'"words" is {shown(words)}, not an array')
    if words and all(type(word) is int for word in words):
        raise BadValue(WORD_IDS)
    for word in words:
        if not isinstance(word, str):
            raise BadValue(f"a word is {shown(word)}, not a string; words such as null and 007 need their quotes")
    return np.fromiter(map(codes.code, words), np.int32, len(words))


def _numbers(bets: Any, rules: ListRules) -> Floats | None:
    if bets is None or isinstance(bets, np.ndarray):
        return bets
    if not isinstance(bets, list):
        raise BadValue(f'"bets" is {shown(bets)}, not an array')
    is_percent = rules.scale == "percent"
    return np.array([bet if type(bet) is float else parse_bet(bet, is_percent) for bet in bets], np.float64)
