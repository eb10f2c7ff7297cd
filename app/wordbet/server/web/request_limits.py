"""What holds for every request: limits on rate and size, protective headers, and a problem document for any error."""

import time
from collections import Counter
from datetime import datetime, timedelta
from importlib.metadata import version

import anyio
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wordbet.server.foundation.database import now
from wordbet.server.foundation.refusals import Refusal, TooLarge, TooMany
from wordbet.server.web.problems import problem_response

_SMALL_BODY_BYTES = 2**20
_STALL_SECONDS = 120
_BODY = "wordbet.body"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    # By this a client knows that no proxy has answered in our place.
    "Wordbet-Version": version("wordbet"),
}


class Stalled(Refusal):
    status = 408


class _LimitedBody:
    """A request's body, which must stay within a size and keep coming."""

    def __init__(self, receive: Receive) -> None:
        self.limit = _SMALL_BODY_BYTES
        self._receive = receive
        self._received = 0
        self._has_ended = False
        self.began_at = now()
        # From then to the first read. The client could not go on meanwhile, or had already sent everything.
        self._held_up: timedelta | None = None
        self.last_byte_at = self.began_at

    async def receive(self) -> Message:
        if self._held_up is None:
            self._held_up = now() - self.began_at
        with anyio.move_on_after(None if self._has_ended else _STALL_SECONDS) as waiting:
            message = await self._receive()
        if waiting.cancelled_caught:
            raise Stalled(f"No data came for {_STALL_SECONDS} seconds.")
        if not self._has_ended:
            self.last_byte_at = now() - self._held_up
        self._received += len(message.get("body", b""))
        self._has_ended = not message.get("more_body", False)
        if self._received > self.limit:
            raise _too_large(self.limit)
        return message


def arrival_time(scope: Scope) -> datetime:
    """Return when the request's latest byte came, leaving out the time that we took before we began to read."""
    return scope[_BODY].last_byte_at


def allow_body(scope: Scope, limit: int) -> None:
    """Raise this request's limit on size, and refuse at once a body that announces more."""
    scope[_BODY].limit = limit
    if (announced_size(scope) or 0) > limit:
        raise _too_large(limit)


def announced_size(scope: Scope) -> int | None:
    length = Headers(scope=scope).get("content-length", "")
    return int(length) if length.isascii() and length.isdigit() else None


class Guards:
    def __init__(self, app: ASGIApp, requests_per_minute: int) -> None:
        self.app = app
        self.requests_per_minute = requests_per_minute
        self.minute = 0
        self.requests: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        body = _LimitedBody(receive)
        scope[_BODY] = body
        started = False

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                _add_headers(scope, message)
            await send(message)

        try:
            self._count(scope)
            if "\0" in scope["path"] or b"%00" in scope["query_string"]:
                raise Refusal("The URL holds a NUL character.")
            await self.app(scope, body.receive, send_with_headers)
        except Exception as error:
            if started:
                raise
            await problem_response(error)(scope, receive, send_with_headers)

    def _count(self, scope: Scope) -> None:
        minute, second = divmod(int(time.time()), 60)
        if minute != self.minute:
            self.minute = minute
            self.requests = Counter()
        address = scope["client"][0] if scope.get("client") else ""
        self.requests[address] += 1
        if 0 < self.requests_per_minute < self.requests[address]:
            message = f"Your address has sent more than {self.requests_per_minute:,} requests this minute."
            raise TooMany(message, {"Retry-After": str(60 - second)})


def _add_headers(scope: Scope, start_of_reply: Message) -> None:
    """Add the protective headers, and those that the route wants even on its errors, where the reply lacks them."""
    of_route = scope.get("state", {}).get("reply_headers", {})
    headers = MutableHeaders(scope=start_of_reply)
    for name, value in (_HEADERS | of_route).items():
        headers.setdefault(name, value)


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The request is larger than its limit of {limit:,} bytes.")
