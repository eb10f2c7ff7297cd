"""Errors with their own HTTP status. Any other WordbetError is a 422."""

from wordbet.base.errors import WordbetError


class Refusal(WordbetError):
    status = 400

    def __init__(self, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.headers = headers or {}


class NotSignedIn(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class TooLarge(Refusal):
    status = 413


class NeedsConfirming(Refusal):
    """The caller wanted to be asked first. The message is the question."""

    status = 428


class TooMany(Refusal):
    status = 429
