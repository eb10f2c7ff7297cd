"""One job's client of a live entry, and the search of one window through it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from wordbet.base.progress import report
from wordbet.betservice.addresses import AddressPolicy
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.transport import Retries
from wordbet.game.words.windows.expansion import ContradictionError
from wordbet.game.words.windows.rules import WindowRank, censored
from wordbet.game.words.windows.sampled_search import rank_by_search
from wordbet.server.games.words.journal import Journal
from wordbet.server.games.words.material import material_of, vocabulary_of
from wordbet.server.games.words.runs import window_rules
from wordbet.server.jobs import claims
from wordbet.server.jobs.turns import GivingWay, is_turn_over, offer_turn
from wordbet.server.subjects.live.relay import Relay, forgetting_after_faults
from wordbet.server.subjects.submissions.runs import RunWork

_FAILED = "failed_attempts"


def client_of(work: RunWork) -> AbstractContextManager[ServiceClient]:
    """Lend a client. Only its way to the lab differs between a connected model and a service."""
    return _client_of_connected_model(work) if work.submission.is_connected else _client_of_service(work)


@contextmanager
def _client_of_connected_model(work: RunWork) -> Iterator[ServiceClient]:
    with forgetting_after_faults(work), ServiceClient(Relay(work), vocabulary_of(work)) as client:
        yield client


@contextmanager
def _client_of_service(work: RunWork) -> Iterator[ServiceClient]:
    """Attempts that failed before the job gave way still count, so a dead service does fail."""
    submission = work.submission
    already_failed = work.job.payload.get(_FAILED, 0)
    if already_failed:
        _note_failed_attempts(work, 0)

    def before_waiting(failed: int, seconds: float) -> None:
        if is_turn_over():
            _note_failed_attempts(work, failed)
            raise GivingWay(seconds)

    with ServiceClient(
        submission.source["url"],
        vocabulary_of(work),
        secret=submission.secret,
        policy=AddressPolicy(work.site.settings.allowed_networks),
        retries=Retries(before_waiting, already_failed),
    ) as client:
        yield client


def report_windows(work: RunWork, *, left: int) -> None:
    """Only whole windows show as progress, as the steps of a search depend on its answer."""
    total = len(work.job.payload["windows"])
    report("Ranking windows", total - left, total)


def search_window(work: RunWork, client: ServiceClient, window: int, *, is_secret: bool) -> tuple[WindowRank, Journal]:
    """Rank a window, going on from any kept replies. Close the journal when storing the rank."""
    windows = material_of(work).windows
    rules = window_rules(work.campaign)
    answer = vocabulary_of(work).encode(windows.answers[window - 1])
    service = client.searchable(windows.contexts[window - 1])
    journal = Journal(work, service, window=window, is_secret=is_secret, between_requests=offer_turn)
    with client.naming_breaches("/expand"):
        try:
            return rank_by_search(journal.searchable, answer, rules, material_of(work).lottery(window)), journal
        except GivingWay:
            journal.store_replies()
            raise
        except ContradictionError:
            if not is_secret:
                raise
            # The replies that it contradicts have been used, so another try would end alike, or be a second look.
            return censored(rules), journal


def _note_failed_attempts(work: RunWork, count: int) -> None:
    with work.site.transaction() as db:
        claims.save(db, job=work.job, payload=work.job.payload | {_FAILED: count})
