"""The worker's end of the protocol."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Self

import numpy as np
from pydantic import ValidationError

from wordbet.base.arrays import Ints
from wordbet.base.progress import report
from wordbet.betservice.addresses import ANY_ADDRESS, AddressPolicy, ServiceError
from wordbet.betservice.expand import read_expansion, write_queries
from wordbet.betservice.lists import DiscreetCodes, joined, read_lists, write_items
from wordbet.betservice.protocol import ARROW, JSON, LARGEST_BATCH, Info, ReplyError, why_unfit
from wordbet.betservice.reply_limits import limit_on_edges, limit_on_lists
from wordbet.betservice.transport import Channel, Patience, Retries, Transport
from wordbet.formats.checks import ListRules
from wordbet.formats.faults import InvalidSubmission
from wordbet.game.words.blocks import ListBlock
from wordbet.game.words.windows.draws import Lottery
from wordbet.game.words.windows.expansion import Expansion, ExpansionError, Queries
from wordbet.game.words.windows.rules import WindowRank, WindowRules
from wordbet.game.words.windows.sampled_search import rank_by_search
from wordbet.game.words.windows.search import Searchable
from wordbet.text.context import Context, all_words, without_history
from wordbet.text.errors import UnreadableFile
from wordbet.text.vocabulary import Vocabulary

__all__ = ["WINDOWS_AT_ONCE", "Patience", "Retries", "ServiceClient", "ServiceError"]

# Enough to keep a service busy while its last replies are checked.
WINDOWS_AT_ONCE = 4

_HANDSHAKE = Patience(seconds=3, attempts=3, longest_wait=5)
_USUAL = Patience()
_LARGEST_INFO = 65_536
_BETS_PER_REQUEST = 250_000
_ITEMS_PER_REQUEST = 1024
_WORDS_PER_REQUEST = 500_000
# Arrow has a fixed cost that only more paths repay.
MOST_PATHS_AS_JSON = 500


def pulse() -> None:
    """Report 0 of 0, before every request and during waits: a chance to cancel, not a measure of progress."""
    report("Asking the service", 0, 0)


class ServiceClient:
    """Asks one service for lists and edges, and checks its replies.

    `service` is its URL, or another way to it. Without a `policy`, any address is allowed. Threads may share a client.
    """

    def __init__(
        self,
        service: str | Channel,
        vocabulary: Vocabulary,
        *,
        secret: str | None = None,
        policy: AddressPolicy | None = None,
        patience: Patience = _USUAL,
        json_only: bool = False,
        retries: Retries | None = None,
    ) -> None:
        if isinstance(service, str):
            service = Transport(service, secret, policy or ANY_ADDRESS, pulse, retries)
        self._transport = service
        self._vocabulary = vocabulary
        self._secret = secret
        self._patience = patience
        self._json_only = json_only
        self._info: Info | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._transport.close()

    def handshake(self) -> Info:
        """Ask for `/info`, and fail within seconds if the URL, the secret or the vocabulary is wrong."""
        return self._ask_info(_HANDSHAKE)

    @property
    def info(self) -> Info:
        """The handshake's result; without one, it is asked for with the usual patience."""
        return self._info or self._ask_info(self._patience)

    def items_per_request(self, top: int, contexts: Sequence[Context]) -> int:
        """Return how many items fit into one request, whichever of these contexts they have."""
        items_by_bets = _BETS_PER_REQUEST // max(top, 1)
        longest = max((len(all_words(self._shown(context))) for context in contexts), default=0)
        items_by_words = 1 + _WORDS_PER_REQUEST // (longest + 1)
        return max(min(self.info.largest_batch, _ITEMS_PER_REQUEST, items_by_bets, items_by_words), 1)

    def lists(self, ids: Ints, contexts: Sequence[Context], top: int, *, fold_unknown: bool = False) -> ListBlock:
        """Return the checked list of at most `top` words for each item, in as many requests as it takes."""
        info = self.info
        ids = np.asarray(ids, np.int64)
        contexts = [self._shown(context) for context in contexts]
        batch_size = self.items_per_request(top, contexts)
        blocks = []
        for start in range(0, len(ids), batch_size):
            batch = slice(start, start + batch_size)
            request = write_items(ids[batch], contexts[batch], top)
            limit = limit_on_lists(request, items=len(ids[batch]), top=top)
            reply = self._transport.request("/lists", request, self._patience, accept=self._accept, largest=limit.size)
            codes = DiscreetCodes(self._vocabulary, self._secret)
            with self.naming_breaches("/lists"):
                limit.check(reply)
                block = read_lists(reply.body, reply.media_type, ids[batch], codes, ListRules(top, fold_unknown))
                is_rank_only = block.bets is None
                if is_rank_only != info.rank_only:
                    raise ReplyError("lists have bets unless /info says `rank_only`, and then they have none")
            blocks.append(block)
        return joined(blocks, info.rank_only)

    def require_windows(self) -> None:
        if not self.info.ranks_windows:
            raise ServiceError("The service is rank-only or offers no /expand, so it cannot rank windows.")

    def rank_window(
        self, context: Context, answer: Ints, rules: WindowRules, lottery: Lottery | None = None
    ) -> WindowRank:
        """Find the rank of a window by a search, which never shows the service the answer."""
        with self.naming_breaches("/expand"):
            return rank_by_search(self.searchable(context), answer, rules, lottery)

    def searchable(self, context: Context) -> Searchable:
        """Return the service as a search after this context sees it."""
        self.require_windows()
        info = self.info
        return Searchable(
            expand=partial(self.expand, context),
            vocabulary_size=len(self._vocabulary),
            longest_fragment=info.longest_fragment,
            largest_batch=min(info.largest_batch, LARGEST_BATCH),
        )

    def expand(self, context: Context, queries: Queries) -> Expansion:
        """Ask for the edges of some paths. Only the reply's form is checked here; the search checks its content."""
        encodings = self.info.encodings
        is_quicker_as_json = "mixed-requests" in encodings and len(queries) <= MOST_PATHS_AS_JSON
        sends = self._accept if "arrow-requests" in encodings and not is_quicker_as_json else JSON
        request = write_queries(self._shown(context), queries, sends)
        longest_fragment = self.info.longest_fragment
        limit = limit_on_edges(
            request, paths=len(queries), vocabulary_size=len(self._vocabulary), longest_fragment=longest_fragment
        )
        reply = self._transport.request(
            "/expand", request, self._patience, sends=sends, accept=self._accept, largest=limit.size
        )
        with self.naming_breaches("/expand"):
            limit.check(reply)
            return read_expansion(reply.body, reply.media_type, longest_fragment)

    def _shown(self, context: Context) -> Context:
        return context if self.info.history else without_history(context)

    @property
    def _accept(self) -> str:
        return ARROW if "arrow" in self.info.encodings and not self._json_only else JSON

    def _ask_info(self, patience: Patience) -> Info:
        reply = self._transport.request("/info", None, patience, largest=_LARGEST_INFO)
        try:
            info = Info.model_validate_json(reply.body)
        except ValidationError as error:
            raise ServiceError(f"This is no bet service: its reply to /info {_why_no_info(error)}.") from None
        if fault := why_unfit(info, self._vocabulary, source="/info"):
            raise ServiceError(f"The service {fault}")
        self._info = info
        return info

    @contextmanager
    def naming_breaches(self, route: str) -> Iterator[None]:
        """Turn a fault in a reply into a ServiceError that does not quote the secret."""
        try:
            yield
        except (ReplyError, ExpansionError, InvalidSubmission, UnreadableFile) as error:
            cause = str(error).rstrip(".")
            if self._secret:  # Numbers are quoted too, and a secret may be one.
                cause = re.sub(rf"(?<![A-Za-z]){re.escape(self._secret)}(?![A-Za-z])", "…", cause)
            raise ServiceError(f"The service's reply to {route} breaks the protocol: {cause}.") from None


def _why_no_info(error: ValidationError) -> str:
    """Name the cause without quoting the reply."""
    faults = error.errors()
    if fields := sorted({f"`{fault['loc'][0]}`" for fault in faults if fault["loc"]}):
        return f"has a missing or wrong {', '.join(fields)}"
    if "recursion limit" in faults[0]["msg"]:
        return "is nested too deeply"
    return "is not a JSON object"
