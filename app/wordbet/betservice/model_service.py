"""A model's replies to the protocol's requests, however they reach it."""

import threading
from contextlib import nullcontext

import numpy as np
from pydantic import ValidationError

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.betservice.expand import read_queries, write_expansion
from wordbet.betservice.lists import write_lists
from wordbet.betservice.protocol import ENCODINGS, LARGEST_BATCH, PROTOCOL, Info, ListsRequest
from wordbet.lm.edges import EdgeSource, Presorted
from wordbet.lm.model import Batched, LanguageModel
from wordbet.text.context import with_history

_MOST_BETS = 5_000_000
# Small enough for a model that takes seconds for a context to reply in time.
_SLOW_BATCH = 16


class ModelService:
    """Each route's method takes a request's body and the reply's media type, and returns the reply's body."""

    def __init__(self, model: LanguageModel) -> None:
        self.is_fast = isinstance(model, Presorted)
        self._model = model
        self._edges = None if model.rank_only else EdgeSource(model)
        self._turn = nullcontext() if self.is_fast else threading.Lock()
        self._info = Info(
            protocol=PROTOCOL,
            vocabulary=model.vocabulary.digest,
            longest_fragment=model.longest_fragment,
            largest_batch=_largest_batch(model),
            encodings=list(ENCODINGS),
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
            raise BadRequestError(describe_invalid(error)) from None
        top = min(request.top, len(self._model.vocabulary))
        items = request.items
        bets_after_first_list = (len(items) - 1) * top  # One list alone may have any length.
        if len(items) > self._info.largest_batch or bets_after_first_list > _MOST_BETS:
            raise BadRequestError(f"A request has at most {self._info.largest_batch} items and {_MOST_BETS} bets.")
        ids = np.array([item.id for item in items])
        contexts = [self._model.shown(with_history(item.context, item.history)) for item in items]
        with self._turn:
            block = self._model.lists(ids, contexts, top)
        return write_lists(block, self._model.vocabulary, media_type)

    def expand(self, body: bytes, media_type: str) -> bytes | memoryview:
        if self._edges is None:
            raise BadRequestError("This model is rank-only: it has no edges.")
        try:
            context, queries = read_queries(body, len(self._model.vocabulary))
        except WordbetError as error:
            raise BadRequestError(str(error)) from None
        with self._turn:
            return write_expansion(self._edges.expand(context, queries), media_type)


def _largest_batch(model: LanguageModel) -> int:
    if isinstance(model, Presorted):
        return LARGEST_BATCH
    if isinstance(model, Batched):
        return model.batch_size
    return _SLOW_BATCH


class BadRequestError(WordbetError):
    """The caller's fault. Any other error is the model's."""
