"""A path with a slash too many at its end, or one too few, leads to the right one."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class TrailingSlashes:
    """Starlette's own redirect names a scheme and a host, which may be wrong behind a proxy."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # As it was sent, since an escaped slash is part of a name.
        target = _other_path_meant(scope["raw_path"].decode("latin-1")) if scope["type"] == "http" else None
        if target is None:
            await self.app(scope, receive, send)
            return
        query = scope["query_string"].decode("latin-1")
        await RedirectResponse(f"{target}?{query}" if query else target, 308)(scope, receive, send)


def _other_path_meant(path: str) -> str | None:
    if path == "/docs":
        # The manual's pages link to each other by relative paths, so its first page needs its slash.
        return "/docs/"
    if path in ("/", "/docs/") or not path.endswith("/"):
        return None
    # With two slashes at its start, a browser would take it for another site.
    return "/" + path.strip("/")
