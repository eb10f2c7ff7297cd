"""Requests to a service that may be slow, flaky or hostile: bounded in time, size and number."""

import os
import ssl
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException, HTTPResponse
from typing import Protocol

from wordbet.betservice.addresses import AddressPolicy, ServiceError, ServiceUrl, UnresolvedHostError
from wordbet.betservice.protocol import JSON, LARGEST_REPLY, check_secret
from wordbet.betservice.sockets import PULSE_SECONDS, CheckedConnection

# Proxies have statuses of their own for a service that is away, such as 520 to 524.
_PASSING_STATUSES = {408, 425, 429, *range(500, 600)} - {501, 505}
_PIECE = 1 << 20


@dataclass(frozen=True)
class Patience:
    """How long to wait for a service, and how often to try again."""

    seconds: float = 120  # for one attempt, from connecting to the reply's last byte
    attempts: int = 6
    first_wait: float = 0.25  # doubles each time, unless the service names a wait
    longest_wait: float = 120


@dataclass(frozen=True)
class Reply:
    media_type: str
    body: bytes


@dataclass(frozen=True)
class Retries:
    """For a caller that may leave between two attempts at a request, and come back with a new client."""

    # Called with the number of attempts that have failed in a row, and the seconds to wait. It may raise, to leave.
    before_waiting: Callable[[int, float], None] = lambda failed, seconds: None
    already_failed: int = 0


class Channel(Protocol):
    """A way to a service. `Transport` is the one over HTTP."""

    def request(
        self,
        route: str,
        body: bytes | None,
        patience: Patience,
        *,
        sends: str = JSON,
        accept: str = JSON,
        largest: int = LARGEST_REPLY,
    ) -> Reply: ...

    def close(self) -> None: ...


class _PassingFaultError(Exception):
    """A fault that another attempt may not meet. `wait` is the seconds that the service asked for."""

    def __init__(self, reason: str, wait: float | None = None) -> None:
        self.reason = reason
        self.wait = wait


class Transport:
    """Sends requests to one service. Each thread has its own connection."""

    def __init__(
        self,
        url: str,
        secret: str | None,
        policy: AddressPolicy,
        pulse: Callable[[], None],
        retries: Retries | None = None,
    ) -> None:
        self._retries = retries or Retries()
        self._already_failed = self._retries.already_failed
        self._url = ServiceUrl.parse(url)
        self._policy = policy
        self._pulse = pulse
        self._headers = {"User-Agent": "wordbet"}
        if secret:
            self._headers["Authorization"] = f"Bearer {check_secret(secret)}"
        self._connections: dict[int, CheckedConnection] = {}

    def close(self) -> None:
        while self._connections:
            _, connection = self._connections.popitem()
            connection.close()

    def request(
        self,
        route: str,
        body: bytes | None,
        patience: Patience,
        *,
        sends: str = JSON,
        accept: str = JSON,
        largest: int = LARGEST_REPLY,
    ) -> Reply:
        """GET, or POST if there is a body. Try again after a passing fault, as far as `patience` allows."""
        headers = {**self._headers, "Accept": accept}
        attempt = self._already_failed
        if body is not None:
            headers["Content-Type"] = sends
            # Not before: the request that had failed comes after a new client's /info.
            self._already_failed = 0
        while True:
            attempt += 1
            self._pulse()
            try:
                return self._attempt(route, body, headers, min(largest, LARGEST_REPLY), patience.seconds)
            except _PassingFaultError as fault:
                reason = fault.reason
                own_wait = patience.first_wait * 2 ** (attempt - 1)
                wait = max(fault.wait or 0, own_wait)
            if attempt >= patience.attempts:
                raise ServiceError(f"The service failed on {route}, {attempt} time(s) in a row: {reason}.")
            if wait > patience.longest_wait:
                raise ServiceError(
                    f"The service failed on {route}: {reason}, and asked to wait over {patience.longest_wait:g} s."
                )
            self._retries.before_waiting(attempt, wait)
            self._sleep(wait)

    def _sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, PULSE_SECONDS))
            self._pulse()

    def _attempt(self, route: str, body: bytes | None, headers: dict[str, str], largest: int, seconds: float) -> Reply:
        thread = threading.get_ident()
        connection = self._connections.pop(thread, None)
        if connection is None:
            connection = CheckedConnection(self._url, self._policy, self._pulse)
        connection.deadline = time.monotonic() + seconds
        try:
            with self._send(connection, route, body, headers) as response:
                _check_status(response, route)
                reply = Reply(_media_type(response), _read_body(response, route, largest))
        except BaseException as error:
            connection.close()
            raise _explained(error, seconds) from None
        self._connections[thread] = connection
        return reply

    def _send(
        self, connection: CheckedConnection, route: str, body: bytes | None, headers: dict[str, str]
    ) -> HTTPResponse:
        was_open = connection.sock is not None
        method = "GET" if body is None else "POST"
        try:
            connection.request(method, self._url.path + route, body, headers)
            return connection.getresponse()
        except (ConnectionError, ssl.SSLEOFError):
            if not was_open:
                raise
        connection.close()  # A server may close an idle connection, and that is no fault.
        return self._send(connection, route, body, headers)


def _explained(error: BaseException, seconds: float) -> BaseException:
    """Describe a fault in our own words: a library's message may quote the service."""
    if isinstance(error, UnresolvedHostError):
        return _PassingFaultError("its host name does not resolve")
    if isinstance(error, ssl.SSLCertVerificationError):
        return ServiceError("The service's TLS certificate is not trusted, has expired, or is for another host.")
    if isinstance(error, ssl.SSLError):
        return _PassingFaultError("the TLS connection failed")
    if isinstance(error, TimeoutError):
        return _PassingFaultError(f"it timed out, with no complete reply within {seconds:g} s")
    if isinstance(error, OSError):
        cause = os.strerror(error.errno) if error.errno else "closed"
        return _PassingFaultError(f"the connection failed ({cause})")
    if isinstance(error, HTTPException):
        return _PassingFaultError("its reply was cut short, or is not HTTP")
    return error


def _check_status(response: HTTPResponse, route: str) -> None:
    status = response.status
    if status in _PASSING_STATUSES:
        wait = _retry_after(response.getheader("Retry-After", ""))
        raise _PassingFaultError(f"it answered with HTTP {status}", wait)
    if status in (401, 403):
        raise ServiceError(f"The service refused the secret, or needs one (HTTP {status}).")
    if 300 <= status < 400:
        raise ServiceError(
            f"The service redirects {route} (HTTP {status}). No redirect is followed: give the final URL."
        )
    if status != 200:
        hint = " Check its URL." if status == 404 else ""
        raise ServiceError(f"The service answered {route} with HTTP {status}.{hint}")
    if response.getheader("Content-Encoding", "identity").lower() != "identity":
        raise ServiceError(f"The service compressed its reply to {route}, though it was asked not to.")


def _media_type(response: HTTPResponse) -> str:
    media_type, _, _ = response.getheader("Content-Type", "").partition(";")
    return media_type.strip().lower()


def _retry_after(header: str) -> float | None:
    """Return the seconds to wait, from a header that holds either seconds or a date."""
    try:
        if header.strip().isdecimal():
            return float(header)
        date = parsedate_to_datetime(header)
        if date.tzinfo is None:
            date = date.replace(tzinfo=UTC)
        return (date - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return None


def _read_body(response: HTTPResponse, route: str, largest: int) -> bytes:
    too_large = ServiceError(f"The service's reply to {route} is too large: over {largest:,} bytes.")
    if response.length is not None:
        if response.length > largest:
            raise too_large
        return response.read()
    body = bytearray()
    piece = memoryview(bytearray(_PIECE))
    try:
        # `readinto` never holds more than its buffer, whatever size a chunk claims.
        while size := response.readinto(piece):
            body += piece[:size]
            if len(body) > largest:
                raise too_large
    except ValueError:
        raise HTTPException from None
    return bytes(body)
