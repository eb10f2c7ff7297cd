"""What a user should hear from library code that is no error. The command line prints it."""

import logging

NOTICES = logging.getLogger("wordbet.notices")


def notify(message: str) -> None:
    NOTICES.info("%s", message)
