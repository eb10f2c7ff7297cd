"""The lab's end of `connect` in the word game: a model in this process, or its own service nearby."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.base.progress import listening
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.model_service import ModelService
from wordbet.betservice.protocol import JSON, LARGEST_REPLY, Info
from wordbet.betservice.transport import Channel, Patience, Reply
from wordbet.client.api import Client, Json, campaign_path, system_path
from wordbet.client.entrant import Wishes, are_alike, naming_model_errors
from wordbet.client.text_style import style_of
from wordbet.game.words.windows.expansion import Queries, check_expansion
from wordbet.lm.model import LanguageModel
from wordbet.text.context import with_history
from wordbet.text.normalisation import Normalisation
from wordbet.text.style import DeclaredStyle
from wordbet.text.vocabulary import Vocabulary, read_vocabulary

OpenChannel = Callable[[Vocabulary, DeclaredStyle], Channel]

_PROBED_WORDS = 4
_PROBED_COST = 5.0
_TRAITS = ("history", "longest_fragment", "rank_only")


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


class WordEntrant:
    routes: tuple[str, ...] = ("/lists", "/expand")
    has_just_caught_up = False

    def __init__(
        self, client: Client, wishes: Wishes, settings: Json, open_channel: OpenChannel, *, is_baseline: bool
    ) -> None:
        self._client = client
        self._wishes = wishes
        vocabulary = self._vocabulary(settings, is_baseline)
        self._channel = open_channel(vocabulary, style_of(settings, vocabulary))
        try:
            info, self.fingerprint = _try_out(self._channel, vocabulary, settings["unknown_words"] == "fold")
            if wishes.final and not (is_baseline or info.ranks_windows):
                raise WordbetError("This model is rank-only or offers no /expand, so it cannot do a final run.")
        except BaseException:
            self.close()
            raise
        self.info = info.model_dump()

    def matches(self, source: Json) -> bool:
        has_same_traits = all(source["info"][name] == self.info[name] for name in _TRAITS)
        return has_same_traits and are_alike(source["fingerprint"], self.fingerprint)

    def info_to_go_on(self, source: Json) -> Json:
        return self.info

    def send_vocabulary(self) -> None:
        if self._wishes.own_vocabulary:
            path = campaign_path(self._wishes.campaign, system_path(self._wishes.name, "vocabulary"))
            self._client.request("PUT", path, content=self._wishes.own_vocabulary.read_bytes())

    def reply_to(self, request: httpx.Response) -> Reply:
        route = request.headers["Wordbet-Route"]
        sends = request.headers["Content-Type"]
        accept = request.headers["Wordbet-Accept"]
        reply = self._channel.request(route, request.content, Patience(), sends=sends, accept=accept)
        if len(reply.body) > LARGEST_REPLY:
            raise WordbetError(f"The model's reply to {route} is too large: over {LARGEST_REPLY:,} bytes.")
        return reply

    def close(self) -> None:
        self._channel.close()

    def _vocabulary(self, settings: Json, is_baseline: bool) -> Vocabulary:
        normalisation = Normalisation(settings["lowercase"], settings["strip_punctuation"])
        if self._wishes.own_vocabulary:
            return read_vocabulary(self._wishes.own_vocabulary, normalisation)
        route = "vocabulary" if is_baseline else system_path(self._wishes.name, "vocabulary")
        with TemporaryDirectory() as folder:
            path = self._client.download(self._wishes.campaign, route, Path(folder) / "vocabulary.txt")
            return read_vocabulary(path, normalisation)


def _try_out(channel: Channel, vocabulary: Vocabulary, fold_unknown: bool) -> tuple[Info, list[float]]:
    """Try the model with a worker's checks. Return its best bets after a few contexts, or its best words."""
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
    return info, values.astype(float).tolist()
