"""Any model as a bet service."""

import hmac
import threading
from collections.abc import Awaitable, Callable
from contextlib import nullcontext

import numpy as np
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.betservice.expansions import write_expansion
from wordbet.betservice.lists import write_lists
from wordbet.betservice.protocol import ARROW, JSON, LARGEST_BATCH, PROTOCOL, Info, ListsRequest, check_secret
from wordbet.betservice.queries import read_queries
from wordbet.lm.batched import Batched
from wordbet.lm.edges import EdgeSource, Presorted
from wordbet.lm.model import LanguageModel
from wordbet.text.context import with_history

# (request body, media type of the reply) -> reply body
Handler = Callable[[bytes, str], bytes | memoryview]

_LARGEST_REQUEST = 16 << 20
_MOST_BETS = 5_000_000
# Small enough for a model that takes seconds for a context to reply in time.
_SLOW_BATCH = 16


class _Service:
    """A model's `Handler` for each route."""

    def __init__(self, model: LanguageModel) -> None:
        is_fast = isinstance(model, Presorted)
        self._model = model
        self._edges = None if model.rank_only else EdgeSource(model)
        self._turn = nullcontext() if is_fast else threading.Lock()
        self._info = Info(
            protocol=PROTOCOL,
            vocabulary=model.vocabulary.digest,
            longest_fragment=model.longest_fragment,
            largest_batch=_largest_batch(model),
            encodings=["json", "arrow", "arrow-requests"],
            rank_only=model.rank_only,
            expand=not model.rank_only,
            history=model.uses_history,
        )

    def info(self, body: bytes, media_type: str) -> bytes:
        return self._info.model_dump_json().encode()

    def lists(self, body: bytes, media_type: str) -> bytes | memoryview:
        try:
            request = ListsRequest.model_validate_json(body)
        except ValidationError as error:
            raise _BadRequestError(describe_invalid(error)) from None
        top = min(request.top, len(self._model.vocabulary))
        items = request.items
        bets_after_first_list = (len(items) - 1) * top  # One list alone may have any length.
        if len(items) > self._info.largest_batch or bets_after_first_list > _MOST_BETS:
            raise _BadRequestError(f"A request has at most {self._info.largest_batch} items and {_MOST_BETS} bets.")
        ids = np.array([item.id for item in items])
        contexts = [self._model.shown(with_history(item.context, item.history)) for item in items]
        with self._turn:
            block = self._model.lists(ids, contexts, top)
        return write_lists(block, self._model.vocabulary, media_type)

    def expand(self, body: bytes, media_type: str) -> bytes | memoryview:
        if self._edges is None:
            raise _BadRequestError("This model is rank-only: it has no edges.")
        try:
            context, queries = read_queries(body, len(self._model.vocabulary))
        except WordbetError as error:
            raise _BadRequestError(str(error)) from None
        with self._turn:
            return write_expansion(self._edges.expand(context, queries), media_type)


def _largest_batch(model: LanguageModel) -> int:
    if isinstance(model, Presorted):
        return LARGEST_BATCH
    if isinstance(model, Batched):
        return model.batch_size
    return _SLOW_BATCH


class _BadRequestError(WordbetError):
    """The caller's fault. Any other error is the model's: it goes to the log, and the caller sees a bare 500."""


def create_service(model: LanguageModel, secret: str | None = None) -> Starlette:
    """Return the ASGI application. With a secret, every request needs `Authorization: Bearer SECRET`."""
    service = _Service(model)
    expected = f"Bearer {check_secret(secret)}".encode() if secret else None

    def endpoint(handle: Handler) -> Callable[[Request], Awaitable[Response]]:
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
                reply = await run_in_threadpool(handle, bytes(body), media_type)
            except _BadRequestError as error:
                return _problem(422, str(error))
            return Response(reply, media_type=media_type)

        return respond

    return Starlette(
        routes=[
            Route("/info", endpoint(service.info)),
            Route("/lists", endpoint(service.lists), methods=["POST"]),
            Route("/expand", endpoint(service.expand), methods=["POST"]),
        ]
    )


def _is_authorized(request: Request, expected: bytes) -> bool:
    given = request.headers.get("authorization", "").encode()
    return hmac.compare_digest(given, expected)


def _problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"status": status, "detail": detail}, status, headers, "application/problem+json")
