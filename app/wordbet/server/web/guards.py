"""What holds for every request: limits on rate and size, protective headers, and a problem document for any error."""

import time
from collections import Counter

import anyio
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wordbet.server.refusals import Refusal, TooLarge, TooMany
from wordbet.server.web.problems import problem_response

_SMALL_BODY_BYTES = 2**20
_STALL_SECONDS = 120
_LIMIT = "wordbet.body_limit"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Stalled(Refusal):
    status = 408


def allow_body(scope: Scope, limit: int) -> None:
    """Raise this request's limit on size, and refuse at once a body that announces more."""
    scope[_LIMIT][0] = limit
    announced = Headers(scope=scope).get("content-length", "")
    if announced.isascii() and announced.isdigit() and int(announced) > limit:
        raise _too_large(limit)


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
        limit = scope[_LIMIT] = [_SMALL_BODY_BYTES]
        received, body_ended, started = 0, False, False

        async def receive_within_limits() -> Message:
            nonlocal received, body_ended
            with anyio.move_on_after(None if body_ended else _STALL_SECONDS) as waiting:
                message = await receive()
            if waiting.cancelled_caught:
                raise Stalled(f"No data came for {_STALL_SECONDS} seconds.")
            received += len(message.get("body", b""))
            body_ended = not message.get("more_body", False)
            if received > limit[0]:
                raise _too_large(limit[0])
            return message

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started = True
                headers = MutableHeaders(scope=message)
                for name, value in (_HEADERS | scope.get("state", {}).get("reply_headers", {})).items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._count(scope)
            if "\0" in scope["path"] or b"%00" in scope["query_string"]:
                raise Refusal("The URL holds a NUL character.")
            await self.app(scope, receive_within_limits, send_with_headers)
        except Exception as error:
            if started:
                raise
            await problem_response(error)(scope, receive, send_with_headers)

    def _count(self, scope: Scope) -> None:
        minute, second = divmod(int(time.time()), 60)
        if minute != self.minute:
            self.minute, self.requests = minute, Counter()
        address = scope["client"][0] if scope.get("client") else ""
        self.requests[address] += 1
        if 0 < self.requests_per_minute < self.requests[address]:
            message = f"Your address has sent more than {self.requests_per_minute:,} requests this minute."
            raise TooMany(message, {"Retry-After": str(60 - second)})


def _too_large(limit: int) -> TooLarge:
    return TooLarge(f"The request is larger than its limit of {limit:,} bytes.")
