"""A worker's way to a connected lab. It leaves a request, and parks its job if the reply is not soon there."""

import hashlib
import time
from datetime import datetime, timedelta

import orjson

from wordbet.betservice.client import ServiceError, pulse
from wordbet.betservice.protocol import JSON, LARGEST_REPLY
from wordbet.betservice.transport import Patience, Reply
from wordbet.server.foundation.database import now
from wordbet.server.jobs.parking import Parking
from wordbet.server.jobs.turns import GivingWay
from wordbet.server.subjects.endpoints import mailbox
from wordbet.server.subjects.submissions.runs import RunWork

_BEATS_OF_WAITING = 10
# A parked job is woken by its lab. It also looks by itself this often, to see whether it should give up.
_PARKED_SECONDS = 60
# Time to get back into a cluster's queue.
_LONG_PATIENCE = timedelta(hours=24)
# Where others wait for the finals: as long as a registered service has, in all its attempts at one request.
_SHORT_PATIENCE = timedelta(minutes=12)


class Relay:
    """A `Channel`. The limit on a reply's size is kept by the route that takes it."""

    def __init__(self, work: RunWork) -> None:
        self._work = work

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
        question = mailbox.Question(route, media_type=sends, accept=accept, body=body)
        digest = hashlib.sha256(f"{route} {accept} ".encode() + body).hexdigest()
        with self._work.site.transaction() as db:
            posted = mailbox.post_request(db, job=self._work.job, question=question, digest=digest)
        try:
            return self._await_reply(posted)
        except mailbox.WithdrawnError:
            raise GivingWay from None

    def close(self) -> None:
        """The latest request stays, for when the job starts again."""

    def _await_reply(self, posted: mailbox.Posted) -> Reply:
        complaint = self._complaint(posted.since)
        seconds = _BEATS_OF_WAITING * self._work.site.settings.beat_seconds
        if not complaint:
            # An overdue lab gets the whole wait once more, as it may be the server that was away.
            seconds -= (now() - posted.since).total_seconds()
        end = time.monotonic() + seconds
        for pause in mailbox.pauses():
            if reply := mailbox.find_reply(self._work.site, posted.id):
                return reply
            if time.monotonic() > end:
                break
            time.sleep(pause)
            pulse()
        if complaint:
            raise ServiceError(complaint)
        raise Parking(_PARKED_SECONDS)

    def _complaint(self, since: datetime) -> str | None:
        """Return what to say if the lab has been awaited for too long."""
        campaign = self._work.campaign
        submission = self._work.submission
        is_unofficial = submission.kind == "baseline" or submission.late
        if is_unofficial or (campaign.state == "open" and submission.final_run != "started"):
            is_overdue = now() > since + _LONG_PATIENCE
            return "No `wordbet connect` has answered for 24 hours." if is_overdue else None
        if campaign.state != "open":
            since = max(since, campaign.closed_at or now())
        is_overdue = now() > since + _SHORT_PATIENCE
        return "No `wordbet connect` has answered for 12 minutes." if is_overdue else None
