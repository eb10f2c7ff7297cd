"""Any model as a bet service, and the port on which an application listens."""

import hmac
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from wordbet.base.errors import WordbetError
from wordbet.betservice.model_service import BadRequestError, ModelService
from wordbet.betservice.protocol import ARROW, JSON, check_secret
from wordbet.lm.model import LanguageModel

# (request body, media type of the reply) -> reply body
Handler = Callable[[bytes, str], bytes | memoryview]

_LARGEST_REQUEST = 16 << 20
# An n-gram model mostly answers so few paths in less time than it takes to hand them to a thread. At worst a reply
# has its 500,000 edges, and other callers wait some milliseconds; or its loops are compiled, once.
_SMALL_REQUEST = 32 << 10

_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def create_service(model: LanguageModel, secret: str | None = None) -> Starlette:
    """Return the ASGI application. With a secret, every request needs `Authorization: Bearer SECRET`.

    An error of the model goes to the log, and the caller sees a bare 500.
    """
    service = ModelService(model)
    expected = f"Bearer {check_secret(secret)}".encode() if secret else None

    def endpoint(handle: Handler, *, is_quick: bool = False) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            if expected and not _is_authorized(request, expected):
                return _problem(401, "The secret is missing or wrong.", {"WWW-Authenticate": "Bearer"})
            body = bytearray()
            async for piece in request.stream():
                body += piece
                if len(body) > _LARGEST_REQUEST:
                    return _problem(413, f"A request has at most {_LARGEST_REQUEST} bytes.")
            wants_arrow = request.method == "POST" and ARROW in request.headers.get("accept", "")
            media_type = ARROW if wants_arrow else JSON
            try:
                if is_quick and len(body) <= _SMALL_REQUEST:
                    reply = handle(bytes(body), media_type)
                else:
                    reply = await run_in_threadpool(handle, bytes(body), media_type)
            except BadRequestError as error:
                return _problem(422, str(error))
            return Response(reply, media_type=media_type)

        return respond

    return Starlette(
        routes=[
            Route("/info", endpoint(service.info)),
            Route("/lists", endpoint(service.lists), methods=["POST"]),
            Route("/expand", endpoint(service.expand, is_quick=service.is_fast), methods=["POST"]),
        ]
    )


def _is_authorized(request: Request, expected: bytes) -> bool:
    given = request.headers.get("authorization", "").encode()
    return hmac.compare_digest(given, expected)


def _problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"status": status, "detail": detail}, status, headers, "application/problem+json")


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
