"""Ids and numbers, however people and spreadsheets spell them."""

import json
import re
from typing import Any

from wordbet.text.encodings import ENCODING_HINT
from wordbet.text.errors import printable

NOT_UTF8 = f"the text is not UTF-8 throughout; {ENCODING_HINT}"
WORD_IDS = 'the words are numbers, as if they were ids; write the words themselves, as strings: ["a", "b"]'

_ID = re.compile(r"([+-]?[0-9]{1,18})(?:[.,]0*)?")
# A spreadsheet's 1 234 or 1,234. Not 1.000, which is 1 as well.
_GROUPED_ID = re.compile(r"[1-9][0-9]{0,2}(?:[ '\u00a0\u202f,][0-9]{3}){1,5}")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf|infinity|nan)", re.IGNORECASE)
_LONGEST_NUMBER = 1100  # a float64 written out in full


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
