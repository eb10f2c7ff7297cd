"""What a user should hear from library code that is no error. The command line prints it."""

import logging
from collections.abc import Iterable

NOTICES = logging.getLogger("wordbet.notices")


def notify(message: str) -> None:
    NOTICES.info("%s", message)


def notify_of(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notify(f"Warning: {warning}")
