"""A worker's way to a connected model. It leaves a request, and parks its job if the reply is not soon there."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager

import orjson

from wordbet.base.errors import WordbetError
from wordbet.betservice.client import pulse
from wordbet.betservice.protocol import JSON, LARGEST_REPLY
from wordbet.betservice.transport import Patience, Reply
from wordbet.server.foundation.database import now
from wordbet.server.jobs import claims
from wordbet.server.jobs.parking import Parking
from wordbet.server.jobs.turns import GivingWay
from wordbet.server.subjects.game import Question
from wordbet.server.subjects.live import relayed_requests
from wordbet.server.subjects.live.patience import PARKED_SECONDS, require_patience
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork

_BEATS_OF_WAITING = 10


class Relay:
    """A `Channel`. The limit on a reply's size is kept by the route that takes it."""

    def __init__(self, work: RunWork) -> None:
        self._work = work
        self._listener = relayed_requests.listen_for_replies(work.site, work.job)
        self._answered_id: str | None = None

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
        if body is None:
            # The lab gave its reply to /info when it connected.
            return Reply(JSON, orjson.dumps(self._work.submission.source["info"]))
        pulse()
        question = Question(route, media_type=sends, accept=accept, body=body)
        digest = hashlib.sha256(f"{route} {accept} ".encode() + body).hexdigest()
        posting = relayed_requests.Posting(question, digest, largest)
        try:
            return self._ask_next(posting, self._answered_id) if self._answered_id else self._ask_first(posting)
        except relayed_requests.WithdrawnError:
            raise GivingWay from None

    def close(self) -> None:
        """The latest request stays, for when the job starts again."""
        self._listener.close()

    @property
    def _seconds_of_waiting(self) -> float:
        return _BEATS_OF_WAITING * self._work.site.settings.beat_seconds

    def _ask_first(self, posting: relayed_requests.Posting) -> Reply:
        """The job may have made this request before it left, and then the wait began long ago."""
        site = self._work.site
        request_id = relayed_requests.post_first_request(site, self._work.job, posting)
        with site.transaction() as db:
            waited = now() - relayed_requests.awaited_since(db, request_id=request_id)
        return self._await_reply(request_id, self._seconds_of_waiting - waited.total_seconds())

    def _ask_next(self, posting: relayed_requests.Posting, answered_id: str) -> Reply:
        request_id = relayed_requests.post_next_request(
            self._work.site, self._work.job, posting, answered_id=answered_id
        )
        return self._await_reply(request_id, self._seconds_of_waiting)

    def _await_reply(self, request_id: str, seconds: float) -> Reply:
        end = time.monotonic() + seconds
        for pause in relayed_requests.pauses():
            self._listener.wait(min(pause, max(end - time.monotonic(), 0)))
            if reply := relayed_requests.find_reply(self._work.site, request_id):
                self._answered_id = request_id
                return reply
            if time.monotonic() >= end:
                break
            pulse()
        with self._work.site.transaction() as db:
            require_patience(db, self._work, relayed_requests.awaited_since(db, request_id=request_id))
        raise Parking(PARKED_SECONDS)


@contextmanager
def forgetting_after_faults(work: RunWork) -> Iterator[None]:
    """If a failed run goes on later, it must not find the same faulty reply, or a wait that is already too long."""
    try:
        yield
    except WordbetError:
        with work.site.transaction() as db:
            RunHooks().lock_owner(db, work.job)
            claims.save(db, job=work.job)
            relayed_requests.forget_requests_of(db, submission_id=work.submission.id)
        raise
