"""A real bet service on loopback, which a test can watch, hold, break or give another model."""

import threading
from contextlib import contextmanager

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse

from tests.server.factories import VOCABULARY, model
from wordbet.betservice.expand import read_queries
from wordbet.betservice.server import create_service
from wordbet.server.app.web_server import listening_on


class Watched:
    def __init__(self, app):
        self.app = app
        self.paths = []
        # The path and body of each request that the real service answered.
        self.answered = []
        self.broken_path = None
        self.held_path = None
        self.released = threading.Event()
        # Called in a thread with each path and body. It may wait, or return a reply in place of the real one.
        self.interfere = lambda path, body: None

    def break_after(self, count, path="/expand"):
        """Answer this many more requests to the path, and refuse all later ones."""
        allowed = iter(range(count))

        def interfere(asked, body):
            return JSONResponse({}, 400) if asked == path and next(allowed, None) is None else None

        self.interfere = interfere

    def mend(self):
        self.interfere = lambda path, body: None

    def change_model(self, order):
        self.app = create_service(model(order))

    def expands(self):
        return [body for path, body in self.answered if path == "/expand"]

    async def __call__(self, scope, receive, send):
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        path = scope["path"]
        body = await Request(scope, receive).body()
        self.paths.append(path)
        if path == self.held_path:
            await run_in_threadpool(self.released.wait)
        reply = await run_in_threadpool(self.interfere, path, body)
        if path == self.broken_path:
            reply = JSONResponse({"nonsense": True})
        if reply is None:
            self.answered.append((path, body))

        async def receive_again():
            return {"type": "http.request", "body": body}

        return await (reply or self.app)(scope, receive_again, send)


def queries_of(body):
    return read_queries(body, len(VOCABULARY))[1]


def context_of(body):
    return list(read_queries(body, len(VOCABULARY))[0])


@contextmanager
def bet_service(order=2, secret=None):
    watched = Watched(create_service(model(order), secret))
    with listening_on(watched, "127.0.0.1", 0, interface="asgi3") as listener:
        watched.url = listener.url
        try:
            yield watched
        finally:
            watched.released.set()
