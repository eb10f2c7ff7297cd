"""Requests to a Wordbet server, with its refusals as errors."""

import os
import time
from pathlib import Path
from typing import Any

import httpx

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing

DEFAULT_SERVER = "http://127.0.0.1:8000"
_PASSING = (408, 502, 503, 504, 507)


class ServerError(WordbetError):
    """The server refused, or with `status` None could not be reached."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status

    @property
    def may_pass(self) -> bool:
        return self.status is None or self.status in _PASSING


class Connection:
    def __init__(self, server: str | None, token: str | None, patience: float) -> None:
        self.server = (server or os.environ.get("WORDBET_SERVER") or DEFAULT_SERVER).rstrip("/")
        token = (token or os.environ.get("WORDBET_TOKEN") or "").strip()
        if not self.server.startswith(("http://", "https://")):
            raise WordbetError(f"The server must be a URL such as {DEFAULT_SERVER}, not {self.server!r}.")
        if not (token.isascii() and token.isprintable()):
            raise WordbetError("The token has characters that no token has. Copy it again.")
        self.patience = patience
        self._has_token = bool(token)
        self._has_answered = False
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(
            base_url=f"{self.server}/api/v1", headers=headers, timeout=httpx.Timeout(600, connect=10)
        )

    def forget_token(self) -> None:
        self.http.headers.pop("Authorization", None)
        self._has_token = False

    def save(self, path: str, out: Path, **options: Any) -> None:
        """Download to a file, which is replaced only once the whole reply has come."""
        with replacing(out) as scratch:
            self.patiently("GET", path, into=scratch, **options)

    def once(self, method: str, path: str, *, into: Path | None = None, **options: Any) -> httpx.Response:
        """With `into`, a successful reply's body is written there instead of kept in memory."""
        try:
            with self.http.stream(method, path, **options) as response:
                self._has_answered = True
                if into and response.is_success:
                    with into.open("wb") as file:
                        file.writelines(response.iter_bytes())
                else:
                    response.read()
        except (httpx.TransportError, httpx.InvalidURL) as error:
            raise ServerError(f"Cannot reach the server {self.server} (WORDBET_SERVER): {error}") from None
        if response.is_success:
            return response
        detail = f"{self.server} answered {response.status_code} {response.reason_phrase}."
        if response.headers.get("content-type") == "application/problem+json" and response.content:
            detail = response.json()["detail"]
        if response.status_code == 401 and not self._has_token:
            detail = "This needs a token: set WORDBET_TOKEN, or pass --token."
        raise ServerError(detail, response.status_code)

    def patiently(self, method: str, path: str, **options: Any) -> httpx.Response:
        """For requests that are safe to repeat: wait out a restart. A server that never answered is a wrong URL."""
        deadline = time.monotonic() + self.patience
        pause = 0.25
        while True:
            try:
                return self.once(method, path, **options)
            except ServerError as error:
                if not (error.may_pass and self._has_answered) or time.monotonic() > deadline:
                    raise
            time.sleep(pause)
            pause = min(2 * pause, 5)
