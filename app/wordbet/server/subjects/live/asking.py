"""One job's use of a lab's service: its client, and the places where it may give way to other teams."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from wordbet.base.errors import WordbetError
from wordbet.base.progress import report
from wordbet.betservice.addresses import AddressPolicy
from wordbet.betservice.client import ServiceClient
from wordbet.betservice.transport import Retries
from wordbet.game.words.windows.expansion import ContradictionError
from wordbet.game.words.windows.rules import WindowRank, censored
from wordbet.game.words.windows.sampled_search import rank_by_search
from wordbet.server.jobs import claims
from wordbet.server.jobs.turns import GivingWay, is_turn_over
from wordbet.server.subjects.live.journal import Journal
from wordbet.server.subjects.live.relay import Relay
from wordbet.server.subjects.live.relayed_requests import forget_requests_of
from wordbet.server.subjects.submissions.chunks import window_rules
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork

_FAILED = "failed_attempts"


def service_of(work: RunWork) -> AbstractContextManager[ServiceClient]:
    """Lend a client. Only its way to the lab differs between a connected model and a registered one."""
    return _connected_service(work) if work.submission.is_connected else _registered_service(work)


@contextmanager
def _connected_service(work: RunWork) -> Iterator[ServiceClient]:
    try:
        with ServiceClient(Relay(work), work.vocabulary) as client:
            yield client
    except WordbetError:
        # If the run goes on later, it must not find the same faulty reply, or a wait that is already too long.
        with work.site.transaction() as db:
            RunHooks().lock_owner(db, work.job)
            claims.save(db, job=work.job)
            forget_requests_of(db, submission_id=work.submission.id)
        raise


@contextmanager
def _registered_service(work: RunWork) -> Iterator[ServiceClient]:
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
        work.vocabulary,
        secret=submission.secret,
        policy=AddressPolicy(work.site.settings.allowed_networks),
        retries=Retries(before_waiting, already_failed),
    ) as client:
        yield client


def report_windows(work: RunWork, *, left: int) -> None:
    """Only whole windows show as progress, as the steps of a search depend on its answer."""
    total = len(work.job.payload["windows"])
    report("Ranking windows", total - left, total)


def offer_turn() -> None:
    """Mark a good place to stop: some work has been done since the job was claimed, and is not lost."""
    if is_turn_over():
        raise GivingWay


def search_window(work: RunWork, client: ServiceClient, window: int, *, is_secret: bool) -> tuple[WindowRank, Journal]:
    """Rank a window, going on from any kept replies. Close the journal when storing the rank."""
    windows = work.material.windows
    rules = window_rules(work.campaign)
    answer = work.vocabulary.encode(windows.answers[window - 1])
    service = client.searchable(windows.contexts[window - 1])
    journal = Journal(work, service, window=window, is_secret=is_secret, between_requests=offer_turn)
    with client.naming_breaches("/expand"):
        try:
            return rank_by_search(journal.searchable, answer, rules, work.material.lottery(window)), journal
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
