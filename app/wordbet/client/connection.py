"""Requests to a Wordbet server, with its refusals as errors."""

import os
import shutil
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.base.notices import notify
from wordbet.client.network import open_http

DEFAULT_SERVER = "http://127.0.0.1:8000"
_PASSING = (408, 502, 503, 504, 507)
_TOO_MANY = 429
_PROBLEM = "application/problem+json"
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 5
# A server of 0.1.0 does not name itself. Each of its replies has one of these as its Content-Security-Policy.
_OLD_POLICIES = (
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "default-src 'none'; style-src 'unsafe-inline'",
)


class ServerError(WordbetError):
    """The server refused, or with `status` None could not be reached. `retry_after` is the seconds to wait, if told."""

    def __init__(self, message: str, status: int | None = None, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after

    @property
    def may_pass(self) -> bool:
        """A quota that is spent for good is a 429 too, but one that names no time."""
        is_told_to_wait = self.status == _TOO_MANY and self.retry_after is not None
        return self.status is None or self.status in _PASSING or is_told_to_wait


class Connection:
    def __init__(self, server: str | None, token: str | None, patience: float) -> None:
        self.server = (server or os.environ.get("WORDBET_SERVER") or DEFAULT_SERVER).strip().rstrip("/")
        token = (token or os.environ.get("WORDBET_TOKEN") or "").strip()
        if not self.server.startswith(("http://", "https://")):
            raise WordbetError(f"The server must be a URL such as {DEFAULT_SERVER}, not {self.server!r}.")
        if not (token.isascii() and token.isprintable()):
            raise WordbetError("The token has characters that no token has. Copy it again.")
        self.patience = patience
        self._has_token = bool(token)
        self._has_answered = False
        self.http = open_http(self.server, {"Authorization": f"Bearer {token}"} if token else {})

    def forget_token(self) -> None:
        self.http.headers.pop("Authorization", None)
        self._has_token = False

    def save(self, path: str, out: Path, **options: Any) -> None:
        """Download to a file, which is replaced only once the whole reply has come."""
        with replacing(out) as target:
            if target != out:
                self.patiently("GET", path, into=target, **options)
                return
            # A pipe cannot take back the part that a broken try has written.
            with TemporaryDirectory() as folder:
                self.patiently("GET", path, into=Path(folder, "reply"), **options)
                with Path(folder, "reply").open("rb") as whole, out.open("wb") as pipe:
                    shutil.copyfileobj(whole, pipe)

    def once(self, method: str, path: str, *, into: Path | None = None, **options: Any) -> httpx.Response:
        """With `into`, a successful reply's body is written there instead of kept in memory."""
        try:
            with self.http.stream(method, path, **options) as response:
                self._require_success(response)
                if into:
                    with into.open("wb") as file:
                        file.writelines(response.iter_bytes())
                else:
                    response.read()
        except (httpx.TransportError, httpx.DecodingError, httpx.InvalidURL) as error:
            raise ServerError(f"Cannot reach the server {self.server} (WORDBET_SERVER): {error}") from None
        return response

    def patiently(self, method: str, path: str, **options: Any) -> httpx.Response:
        """For requests that are safe to repeat: wait out a restart. A server that never answered is a wrong URL."""
        deadline = time.monotonic() + self.patience
        pause = _FIRST_PAUSE
        has_failed = False
        while True:
            try:
                response = self.once(method, path, **options)
            except ServerError as error:
                seconds = max(pause, error.retry_after or 0) if error.status == _TOO_MANY else pause
                if not (error.may_pass and self._has_answered) or time.monotonic() + seconds > deadline:
                    raise
                if not has_failed:
                    notify(f"{str(error).rstrip('.')}. Trying again.")
            else:
                if has_failed:
                    notify("The server answers again.")
                return response
            has_failed = True
            time.sleep(seconds)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _require_success(self, response: httpx.Response) -> None:
        status = response.status_code
        if not response.is_success:
            self._has_answered = True
            raise ServerError(self._explain(response), status, _retry_after(response))
        if not _is_wordbets(response):
            raise ServerError(
                f"{self.server} answered, but not as a Wordbet server does. Check WORDBET_SERVER: it must have the "
                "very host name that the organizers gave. A proxy or a sign-in page may also be in the way.",
                status,
            )
        self._has_answered = True

    def _explain(self, response: httpx.Response) -> str:
        if response.has_redirect_location:
            # It is not followed: the token must go to no other place than the one that was given.
            target = str(response.url.join(response.headers["location"]).copy_with(query=None)).partition("/api/v1")[0]
            return f"{self.server} redirects to {target}. If that is the server, make it your WORDBET_SERVER."
        if response.status_code == 401 and not self._has_token:
            return "This needs a token: set WORDBET_TOKEN, or pass --token."
        if _is_wordbets(response) and response.headers.get("content-type") == _PROBLEM and response.read():
            return response.json()["detail"]
        return f"{self.server} answered {response.status_code} {response.reason_phrase}."


def _is_wordbets(response: httpx.Response) -> bool:
    policy = response.headers.get("content-security-policy", "")
    return "wordbet-version" in response.headers or any(old in policy for old in _OLD_POLICIES)


def _retry_after(response: httpx.Response) -> float | None:
    """Return the seconds that the reply asks for. A proxy that names none means a short while."""
    told = response.headers.get("retry-after", "").strip()
    if told.isascii() and told.isdigit():
        return float(told)
    try:
        return (parsedate_to_datetime(told).astimezone(UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return None if _is_wordbets(response) else 0
