"""An application on a port of this machine."""

import socket
from typing import Any

import uvicorn

from wordbet.base.errors import WordbetError

_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def bind(host: str, port: int) -> tuple[socket.socket, str]:
    """Return a socket on which requests wait until an application runs, and its URL. Port 0 takes a free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise WordbetError(f"Cannot listen on {host}, port {port}: {error}. Choose another with --port.") from None
    # Connections inherit it; without it every small reply waits 40 ms for an acknowledgement.
    bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    shown_host = _LOOPBACK_OF_WILDCARD.get(host, host)
    if ":" in shown_host:
        shown_host = f"[{shown_host}]"
    bound_port = bound.getsockname()[1]
    return bound, f"http://{shown_host}:{bound_port}"


def run_service(service: Any, bound: socket.socket) -> None:
    """Serve until interrupted."""
    config = uvicorn.Config(service, log_level="warning", lifespan="off", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([bound])
