"""One job's use of a lab's service: its client, and the places where it may give way to other teams."""

from collections.abc import Iterator
from contextlib import contextmanager

from wordbet.betservice.addresses import AddressPolicy
from wordbet.betservice.client import Retries, ServiceClient
from wordbet.game.windows.expansion import ContradictionError
from wordbet.game.windows.rules import WindowRank, censored
from wordbet.game.windows.search import search_rank
from wordbet.server.jobs import claims
from wordbet.server.jobs.turns import GivingWay, is_turn_over
from wordbet.server.subjects.endpoints.journal import Journal
from wordbet.server.subjects.submissions.chunks import window_rules
from wordbet.server.subjects.submissions.runs import RunWork

_FAILED = "failed_attempts"


@contextmanager
def service_of(work: RunWork) -> Iterator[ServiceClient]:
    """Lend a client. Attempts that failed before the job gave way still count, so a dead service does fail."""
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
            return search_rank(journal.searchable, answer, rules), journal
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
