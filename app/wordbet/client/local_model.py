"""The lab's end of `connect`: a model in this process, or its own service nearby."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.model_service import ModelService
from wordbet.betservice.protocol import JSON, LARGEST_REPLY, Info
from wordbet.betservice.transport import Channel, Patience, Reply
from wordbet.game.words.windows.expansion import Queries, check_expansion
from wordbet.lm.model import LanguageModel
from wordbet.text.context import with_history
from wordbet.text.vocabulary import Vocabulary

_PROBED_WORDS = 4
_PROBED_COST = 5.0
_TRAITS = ("history", "longest_fragment", "rank_only")
# Another device, or 16-bit arithmetic, moves a transformer's best bets by less than this.
_SAME_MODEL_TOLERANCE = 0.03


class ModelChannel:
    """A `Channel` to a model in this process."""

    def __init__(self, model: LanguageModel) -> None:
        service = ModelService(model)
        self._routes = {"/info": service.info, "/lists": service.lists, "/expand": service.expand}

    def request(
        self,
        route: str,
        body: bytes | None,
        patience: Patience,
        *,
        sends: str = JSON,
        accept: str = JSON,
        largest: int = LARGEST_REPLY,
    ) -> Reply:
        # The model's own progress, through one request, would only flicker.
        with naming_model_errors(), listening(None):
            return Reply(accept, bytes(self._routes[route](body or b"", accept)))

    def close(self) -> None:
        """There is no connection."""


@dataclass(frozen=True)
class Introduction:
    """What the server is told of a model."""

    info: Info
    # Its best bets after a few fixed contexts; its best words' ids, if it places no bets.
    fingerprint: list[float]

    def matches(self, source: dict[str, Any]) -> bool:
        """Tell whether a submission's `source` describes this model."""
        fingerprint = source["fingerprint"]
        is_alike = all(source["info"][name] == getattr(self.info, name) for name in _TRAITS)
        if not is_alike or len(fingerprint) != len(self.fingerprint):
            return False
        return bool(np.allclose(fingerprint, self.fingerprint, rtol=_SAME_MODEL_TOLERANCE, atol=0))


def introduce(channel: Channel, vocabulary: Vocabulary, *, fold_unknown: bool) -> Introduction:
    """Try the model with a worker's checks, so that a broken one fails before it is entered."""
    client = ServiceClient(channel, vocabulary)
    info = client.handshake()
    words = [word for word in vocabulary.words[:20] if not word.startswith("<")]
    contexts = [words[:0], words[:1], words[1:3], words[5::4], words[::-1], with_history(words[:2], [words[8:]])]
    block = client.lists(np.arange(len(contexts)), contexts, _PROBED_WORDS, fold_unknown=fold_unknown)
    if info.ranks_windows:
        queries = Queries(np.zeros((1, 1), np.int32), low=np.zeros(1), high=np.full(1, _PROBED_COST), room=1)
        edges = client.expand(contexts[1], queries)
        with client.naming_breaches("/expand"):
            check_expansion(edges, queries, len(vocabulary))
    values = block.words if block.bets is None else block.bets
    return Introduction(info, values.astype(float).tolist())


@contextmanager
def naming_model_errors() -> Iterator[None]:
    """Turn whatever a lab's own code raises into one line that says where."""
    try:
        yield
    except WordbetError:
        raise
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}, line {frame.lineno}"
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        raise WordbetError(f"The model raised {cause} ({place}).") from error
