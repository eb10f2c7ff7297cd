"""The error that a user can act on."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError


class WordbetError(Exception):
    """Bad input or a refused request. The message names the cause and is safe to show."""


def describe_invalid(error: "ValidationError") -> str:
    """Put pydantic's findings on one line, without the values, which may be secrets."""
    return "; ".join(
        ": ".join(filter(None, [".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")]))
        for fault in error.errors()
    )
