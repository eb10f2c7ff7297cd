"""A bet service on a port of this machine."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn

from wordbet.base.errors import WordbetError


class Listener:
    """A bound port; 0 picks a free one. Requests wait on it until an application runs."""

    def __init__(self, host: str = "127.0.0.1", port: int = 0) -> None:
        is_ipv6 = ":" in host
        try:
            self._socket = socket.create_server((host, port), family=socket.AF_INET6 if is_ipv6 else socket.AF_INET)
        except OSError as error:
            raise WordbetError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
        # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://{f'[{host}]' if is_ipv6 else host}:{self._socket.getsockname()[1]}"

    def run(self, app: Any) -> None:
        """Serve until interrupted."""
        _server(app).run([self._socket])

    @contextmanager
    def running(self, app: Any) -> Iterator[str]:
        """Serve in a thread, and yield the URL."""
        server = _server(app)
        thread = threading.Thread(target=server.run, args=([self._socket],), daemon=True)
        thread.start()
        try:
            yield self.url
        finally:
            server.should_exit = True
            thread.join()


def _server(app: Any) -> uvicorn.Server:
    return uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="off", timeout_graceful_shutdown=2))
