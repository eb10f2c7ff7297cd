"""Where workers leave requests for connected labs, and labs their replies. The database is all that they share."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select, update

from wordbet.betservice.transport import Reply
from wordbet.server.foundation.database import Transaction, new_id, now
from wordbet.server.foundation.site import Site
from wordbet.server.jobs import claims
from wordbet.server.jobs.parking import wake_jobs
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.endpoints.tables import RelayedRequest

_SHORTEST_PAUSE = 0.001
_LONGEST_PAUSE = 0.2
_is_open = RelayedRequest.digest.is_not(None) & RelayedRequest.reply_type.is_(None)
# Both sides ask these many times a second, so they are built once.
_REPLY = select(RelayedRequest.reply_type, RelayedRequest.reply).where(
    RelayedRequest.id == bindparam("id"), RelayedRequest.digest.is_not(None)
)
_OLDEST_OPEN = (
    select(
        RelayedRequest.id, RelayedRequest.route, RelayedRequest.media_type, RelayedRequest.accept, RelayedRequest.body
    )
    .join(Job, Job.id == RelayedRequest.job_id)
    .where(RelayedRequest.submission_id == bindparam("submission_id"), _is_open, Job.status.in_(UNFINISHED))
    .order_by(RelayedRequest.created_at)
    .limit(1)
)


class Question(NamedTuple):
    """A request of the bet-service protocol."""

    route: str
    media_type: str
    accept: str
    body: bytes


class Posted(NamedTuple):
    id: str
    since: datetime


class WithdrawnError(Exception):
    """The request is gone, or the lab has described its model anew since it was made."""


def pauses() -> Iterator[float]:
    """Yield the seconds between looks. They grow with the wait, so that an absent lab costs little."""
    waited = 0.0
    while True:
        pause = min(max(waited / 8, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        waited += pause
        yield pause


def post_request(db: Transaction, *, job: Job, question: Question, digest: str) -> Posted:
    """Replace the job's request, unless it is this very one, which may have been answered meanwhile."""
    claims.save(db, job=job)
    is_of_job = RelayedRequest.job_id == job.id
    columns = select(RelayedRequest.id, RelayedRequest.created_at, RelayedRequest.digest, RelayedRequest.reply_type)
    earlier = db.execute(columns.where(is_of_job)).first()
    if earlier and earlier.digest == digest:
        return Posted(earlier.id, earlier.created_at)
    # Only a reply ends a wait, or a lab could prolong it for ever by connecting again and again.
    posted = Posted(new_id(), earlier.created_at if earlier and earlier.reply_type is None else now())
    forget_request(db, job_id=job.id)
    row = {"id": posted.id, "created_at": posted.since, "submission_id": job.submission_id, "job_id": job.id}
    db.connection().execute(insert(RelayedRequest), row | question._asdict() | {"digest": digest})
    return posted


def find_reply(site: Site, request_id: str) -> Reply | None:
    with site.engine.connect() as connection:
        found = connection.execute(_REPLY, {"id": request_id}).first()
    if found is None:
        raise WithdrawnError
    return None if found.reply_type is None else Reply(found.reply_type, found.reply)


def oldest_request(site: Site, submission_id: str) -> tuple[str, Question] | None:
    """Return the id and content of the request that has waited longest. It stays open until it has a reply."""
    with site.engine.connect() as connection:
        found = connection.execute(_OLDEST_OPEN, {"submission_id": submission_id}).first()
    return (found.id, Question(*found[1:])) if found else None


def deliver_reply(db: Transaction, *, submission_id: str, request_id: str, reply: Reply) -> None:
    """The first reply counts. Any other, or one that comes too late, is ignored, so that a retry is harmless."""
    is_awaited = (RelayedRequest.id == request_id) & (RelayedRequest.submission_id == submission_id) & _is_open
    answer = update(RelayedRequest).where(is_awaited).values(reply_type=reply.media_type, reply=reply.body)
    db.connection().execute(answer)


def withdraw_requests(db: Transaction, *, submission_id: str) -> None:
    """Have the open requests made again: the model may now take smaller batches."""
    wake_jobs(db, submission_id=submission_id)
    db.execute(
        update(RelayedRequest).where(RelayedRequest.submission_id == submission_id, _is_open).values(digest=None)
    )


def forget_request(db: Transaction, *, job_id: str) -> None:
    db.connection().execute(delete(RelayedRequest).where(RelayedRequest.job_id == job_id))


def forget_requests_of(db: Transaction, *, submission_id: str) -> None:
    db.execute(delete(RelayedRequest).where(RelayedRequest.submission_id == submission_id))


def forget_abandoned_requests(db: Transaction) -> None:
    going_on = select(Job.id).where(Job.status.in_(UNFINISHED))
    db.execute(delete(RelayedRequest).where(RelayedRequest.job_id.not_in(going_on)))
