"""The lab's end of `connect` in the byte game: a model in this process, which plays against the server's referee."""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

import httpx
import numpy as np

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.betservice.bets_on_tokens import FLOAT32, LARGEST_TOKENIZER, MOST_LANES, ROUTE, PlayerInfo, as_float32
from wordbet.betservice.transport import Reply
from wordbet.client.api import Client, Json, campaign_path, system_path
from wordbet.client.entrant import Wishes, are_alike, naming_model_errors
from wordbet.game.bytes.bets import Logits, log_totals, require_a_bet
from wordbet.game.bytes.play import Square
from wordbet.lm.tokens.looking_ahead import warn_of_dropout
from wordbet.lm.tokens.model import TokenModel
from wordbet.lm.tokens.playing import Rereading, catch_up
from wordbet.offline.fingerprints import fingerprint

OpenTokenModel = Callable[[], TokenModel]

_PROBED_TOKENS = 6
_PROBED_BETS = 4
_LONG_CATCHING_UP_SECONDS = 60


class ByteEntrant:
    routes: tuple[str, ...] = (ROUTE,)

    def __init__(self, client: Client, wishes: Wishes, settings: Json, open_model: OpenTokenModel) -> None:
        self._client = client
        self._wishes = wishes
        self._open_model = open_model
        with _running_model():
            model = open_model()
            self._stepper = model.stepper()
            self.fingerprint = self._fingerprint_of(model)
            if isinstance(self._stepper, Rereading) and model.network:
                warn_of_dropout(model.network)
            lanes = self._stepper.lanes(settings["passage_bytes"])
        if lanes > MOST_LANES:
            notify(f"The server plays at most {MOST_LANES:,} lanes.")
        self._square = Square(model.alphabet.size)
        self._tokenizer = _tokenizer_of(model)
        digest = hashlib.sha256(self._tokenizer).hexdigest() if self._tokenizer else None
        self.info = PlayerInfo(game="bytes", lanes=min(lanes, MOST_LANES), tokenizer=digest).model_dump()
        self.has_just_caught_up = False

        self._share: str | None = None
        # The lanes of the wave as it began, and their tokens then, until it has taken a step.
        self._wave: Ints = np.empty(0, np.int64)
        self._first_tokens: Ints | None = None
        self._logits: Logits = np.empty((0, 0))

    def matches(self, source: Json) -> bool:
        is_same_tokenizer = source["info"]["tokenizer"] == self.info["tokenizer"]
        return is_same_tokenizer and are_alike(source["fingerprint"], self.fingerprint)

    def info_to_go_on(self, source: Json) -> Json:
        # Under --force its file may differ, as after an upgrade of a library. The entry keeps its own.
        return self.info | {"tokenizer": source["info"]["tokenizer"]}

    def send_vocabulary(self) -> None:
        if self._tokenizer:
            path = campaign_path(self._wishes.campaign, system_path(self._wishes.name, "tokenizer"))
            self._client.request("PUT", path, content=self._tokenizer)

    def reply_to(self, request: httpx.Response) -> Reply:
        turn = request.json()
        self.has_just_caught_up = False
        with _running_model():
            self._read(turn)
        bets = self._bets(turn["rows"])
        if bets.shape[1] - turn["choices"] not in (0, 1):
            raise WordbetError("The model's alphabet is not that of the tokenizer that this entry was made with.")
        return Reply(FLOAT32, as_float32(bets))

    def close(self) -> None:
        """There is no connection."""

    def _read(self, turn: Json) -> None:
        """Show the model the tokens that this turn names."""
        lanes = np.array(turn["lanes"])
        tokens = np.array(turn["tokens"], np.int64)
        if turn["from_start"]:
            self._begin(turn["share"], lanes, tokens)
        elif tokens.size:
            self._first_tokens = None
            self._logits = self._stepper.step(np.searchsorted(self._wave, lanes), tokens[:, 0])

    def _begin(self, share: str, lanes: Ints, tokens: Ints) -> None:
        is_same_wave = share == self._share and np.array_equal(lanes, self._wave)
        if is_same_wave and self._first_tokens is not None and np.array_equal(tokens, self._first_tokens):
            return
        if self._share not in (None, share) and self._stepper.may_learn:
            # So that its score is the same, whether or not one command has played both shares.
            self._stepper = self._open_model().stepper()
        if tokens.size:
            notify(f"Reading again the {tokens.size:,} tokens that its unfinished passages have shown.")
        started = time.monotonic()
        self._logits = catch_up(self._stepper, tokens)
        self.has_just_caught_up = bool(tokens.size) and time.monotonic() - started > _LONG_CATCHING_UP_SECONDS
        self._share = share
        self._wave = lanes
        self._first_tokens = tokens

    def _bets(self, rows: list[int] | None) -> Logits:
        if rows is not None:
            return self._square.bets_within(self._logits, np.array(rows))
        try:
            return self._square.first_bets(self._logits)
        except WordbetError:
            # The referee says what is wrong, and ends or pauses the run. A lane's highest logit has the same fault.
            return np.repeat(self._logits.max(axis=1, keepdims=True), self._square.first_choices, axis=1)

    def _fingerprint_of(self, model: TokenModel) -> list[float]:
        # One that may learn must not be tried on anything.
        if self._stepper.may_learn or model.has_fixed_makeup:
            return _digest_of(model)
        # The probe is too short to show these.
        window = [model.network.window.length, model.network.window.overlap_in_play] if model.network else []
        return [*self._probe(model.alphabet.size), *window]

    def _probe(self, size: int) -> list[float]:
        """Return its best bets after a few fixed tokens."""
        logits = catch_up(self._stepper, np.linspace(size // 8, size // 2, _PROBED_TOKENS, dtype=np.int64)[None])
        peaks, log_sums = log_totals(logits)
        require_a_bet(peaks)
        return np.exp(np.sort(logits[0])[-_PROBED_BETS:] - peaks[0] - log_sums[0]).tolist()


@contextmanager
def _running_model() -> Iterator[None]:
    """What it prints must not end up in the table or the JSON."""
    with naming_model_errors(), redirect_stdout(sys.stderr):
        yield


def _digest_of(model: TokenModel) -> list[float]:
    try:
        return list(map(float, bytes.fromhex(fingerprint(model.makeup))[:8]))
    except Exception:  # It walks through objects of any kind.
        return []


def _tokenizer_of(model: TokenModel) -> bytes:
    file = model.alphabet.file
    if file is None:
        raise WordbetError(
            "The model's tokenizer is written in Python, and the server runs no code. "
            "Give it a tokenizer.json or a SentencePiece model."
        )
    if len(file) > LARGEST_TOKENIZER:
        raise WordbetError(f"The tokenizer has {len(file):,} bytes, and the limit is {LARGEST_TOKENIZER:,}.")
    return file
