"""HEAD wherever GET works, and tus's way around proxies that know no PATCH."""

import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ONLY_HEADERS = "wordbet.only_headers"
_UPLOADS = re.compile(r"/api/v1/campaigns/[^/]+/uploads(?P<one>/[^/]+)?")
_OF_TUS = ("POST", "HEAD", "PATCH", "DELETE", "OPTIONS")


def wants_only_headers(scope: Scope) -> bool:
    """Return whether the request is a HEAD, which routes see as a GET."""
    return bool(scope.get(_ONLY_HEADERS))


class Methods:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        is_head = scope["method"] == "HEAD"

        async def send_no_body(message: Message) -> None:
            await send({**message, "body": b""} if "body" in message else message)

        # A copy, since the server frames its reply by the method that came.
        scope = {**scope, "method": _method_meant(scope), _ONLY_HEADERS: is_head}
        await self.app(scope, receive, send_no_body if is_head else send)


def _method_meant(scope: Scope) -> str:
    method = scope["method"]
    upload = _UPLOADS.fullmatch(scope["path"])
    override = Headers(scope=scope).get("x-http-method-override", "").upper()
    if upload and override in _OF_TUS:
        method = override
    has_own_head = upload and upload["one"]
    return "GET" if method == "HEAD" and not has_own_head else method
