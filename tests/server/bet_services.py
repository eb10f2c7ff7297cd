"""A real bet service on loopback, which a test can watch, hold or break."""

import threading
from contextlib import contextmanager

from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse

from tests.server.factories import model
from wordbet.betservice.server import create_service
from wordbet.server.app.serving import listening_on


class Watched:
    def __init__(self, app):
        self.app, self.paths = app, []
        self.broken_path = self.held_path = None
        self.released = threading.Event()

    async def __call__(self, scope, receive, send):
        self.paths.append(path := scope.get("path", ""))
        if path == self.held_path:
            await run_in_threadpool(self.released.wait)
        await (JSONResponse({"nonsense": True}) if path == self.broken_path else self.app)(scope, receive, send)


@contextmanager
def bet_service(order=2, secret=None):
    watched = Watched(create_service(model(order), secret))
    with listening_on(watched, "127.0.0.1", 0, interface="asgi3") as listener:
        watched.url = listener.url
        try:
            yield watched
        finally:
            watched.released.set()
