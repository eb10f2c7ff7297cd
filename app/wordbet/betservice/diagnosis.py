"""What a service gets wrong: the checks of `wordbet check-service`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.betservice.addresses import ServiceError
from wordbet.betservice.client import MOST_PATHS_AS_JSON, ServiceClient
from wordbet.betservice.transport import Patience
from wordbet.game.words.lists import LEAST_TAIL
from wordbet.game.words.windows.expansion import Expansion, Queries, check_expansion
from wordbet.game.words.windows.rules import DEAREST_EDGE, WindowRules
from wordbet.game.words.windows.sequences import has_repeats, padded
from wordbet.text.vocabulary import Vocabulary

_TOP = 20
# A lab wants to hear of a fault, not to have it retried away.
_PATIENCE = Patience(attempts=1)


@dataclass(frozen=True)
class Finding:
    check: str
    passed: bool
    detail: str


def diagnose(url: str, vocabulary: Vocabulary, secret: str | None = None) -> Iterator[Finding]:
    """Check a service in each encoding that it offers, and yield each finding as it is made."""
    connect = partial(ServiceClient, url, vocabulary, patience=_PATIENCE)
    with connect(secret=secret) as fast, connect(secret=secret, json_only=True) as plain, connect() as stranger:
        handshake = _run("handshake", lambda: f"protocol {fast.handshake().protocol}, {len(vocabulary):,} words")
        yield handshake
        if not handshake.passed:
            return
        if secret:
            yield _run("secret", partial(_check_refuses, stranger))
        clients = {"JSON": plain}
        if "arrow" in fast.info.encodings:
            clients["Arrow"] = fast
        for encoding, client in clients.items():
            probe = _Probe(client, vocabulary)
            yield _run(f"lists ({encoding})", probe.lists)
            if fast.info.ranks_windows:
                yield _run(f"intervals ({encoding})", probe.intervals)
                yield _run(f"lists and edges agree ({encoding})", probe.agreement)
                yield _run(f"search ({encoding})", probe.search)
                if encoding == "Arrow" and "mixed-requests" in fast.info.encodings:
                    yield _run("many paths (Arrow)", probe.many_paths)


def _run(name: str, check: Callable[[], str]) -> Finding:
    try:
        return Finding(name, passed=True, detail=check())
    except WordbetError as error:
        return Finding(name, passed=False, detail=str(error))


def _check_refuses(stranger: ServiceClient) -> str:
    try:
        stranger.handshake()
    except ServiceError:
        return "a request without it is refused"
    raise ServiceError("The service answers a request without the secret.")


class _Probe:
    """The checks of one encoding. Each returns what it found, or raises ServiceError."""

    def __init__(self, client: ServiceClient, vocabulary: Vocabulary) -> None:
        self._client = client
        self._vocabulary = vocabulary
        self._context = list(vocabulary.words[:2])

    def lists(self) -> str:
        """Ask for lists with awkward ids and contexts."""
        contexts = [self._context, [], [*self._context, "Zéphyr-qui-n'existe-pas"]]
        block = self._client.lists(np.array([7, 3, 2**40]), contexts, _TOP)
        if block.bets is not None:
            for bets in np.split(block.bets, block.offsets[1:-1]):
                if len(bets) < len(self._vocabulary) and bets.sum() > 1 - LEAST_TAIL:
                    raise ServiceError("A list leaves nothing for unlisted words: one miss would make PP_Sh infinite.")
        kind = "rank-only" if block.bets is None else "with bets"
        return f"{len(block.words)} words in {len(block)} lists, {kind}"

    def intervals(self) -> str:
        """Cut an interval at an edge's own cost, which must neither lose that edge nor repeat it."""
        whole = self._expand(0, DEAREST_EDGE)
        if not len(whole.costs):
            raise ServiceError("The service offers no edge at all.")
        place = min(_TOP, len(whole.costs) - 1)
        cut = float(np.sort(whole.costs)[place])
        below = self._expand(0, cut)
        above = self._expand(cut, DEAREST_EDGE)
        whole_words, whole_costs = self._sorted(whole)
        halves_words, halves_costs = self._sorted(below, above)
        if not (np.array_equal(whole_words, halves_words) and np.array_equal(whole_costs, halves_costs)):
            raise ServiceError("Two halves of an interval differ from the whole. Costs must be the same every time.")
        if below.next_costs[0] != cut:
            raise ServiceError("`next` is not the cost of the cheapest edge at or above `high`.")
        return f"{len(whole.costs):,} edges, whose bets sum to {np.exp(-whole.costs).sum():.4f}"

    def agreement(self) -> str:
        """Compare a list with the edges. Only lists are renormalised, so their bets may differ by one factor."""
        block = self._client.lists(np.array([1]), [self._context], _TOP)
        edges = self._expand(0, DEAREST_EDGE)
        single = (edges.words[:, 1:] < 0).all(axis=1)
        edge_bets = np.zeros(len(self._vocabulary))
        edge_bets[edges.words[single, 0]] = np.exp(-edges.costs[single])
        listed = edge_bets[block.words]
        bets = np.asarray(block.bets)
        are_proportional = np.allclose(listed * bets.sum(), bets * listed.sum(), rtol=1e-2, atol=0)
        no_word_has_an_edge = len(bets) > 0 and not listed.any()
        if not are_proportional or no_word_has_an_edge:
            raise ServiceError("Edges do not match the list. A cost is -ln bet, and ids count the vocabulary from 0.")
        return f"on {len(bets)} words"

    def search(self) -> str:
        """Rank the window that the service's own cheapest edges spell."""
        answer = np.empty(0, np.int32)
        while len(answer) < 2:
            edges = self._expand(0, DEAREST_EDGE, answer)
            if not len(edges.costs):
                raise ServiceError("The service offers no edge after one of its own paths.")
            best = edges.words[np.argmin(edges.costs)]
            answer = np.append(answer, best[best >= 0])
        rank = self._client.rank_window(self._context, answer, WindowRules(query_budget=500))
        return "censored at 500 paths" if rank.censored else f"its own greedy window has rank {rank.rank:g}"

    def many_paths(self) -> str:
        """Ask about enough paths for the request itself to be in Arrow. They are all the same, so as to cost little."""
        count = min(MOST_PATHS_AS_JSON + 1, self._client.info.largest_batch)
        queries = Queries(np.zeros((count, 1), np.int32), np.zeros(count), np.ones(count), room=1)
        expansion = self._client.expand(self._context, queries)
        with self._client.naming_breaches("/expand"):
            check_expansion(expansion, queries, len(self._vocabulary))
        return f"it answered for {len(expansion.counts)} of {count}"

    def _expand(self, low: float, high: float, path: Ints | None = None) -> Expansion:
        paths = np.empty((1, 0), np.int32) if path is None else path[None]
        queries = Queries(paths, np.array([low], float), np.array([high]), room=1)
        expansion = self._client.expand(self._context, queries)
        try:
            check_expansion(expansion, queries, len(self._vocabulary))
        except WordbetError as error:
            raise ServiceError(f"The service's reply to /expand breaks the protocol: {error}.") from None
        if has_repeats(np.zeros(1, np.int32), expansion.counts, expansion.words):
            raise ServiceError("The service gave an edge twice for one path.")
        return expansion

    def _sorted(self, *parts: Expansion) -> tuple[Ints, Floats]:
        words = np.concatenate([padded(part.words, self._client.info.longest_fragment) for part in parts])
        costs = np.concatenate([part.costs for part in parts])
        order = np.lexsort(words.T)
        return words[order], costs[order]
