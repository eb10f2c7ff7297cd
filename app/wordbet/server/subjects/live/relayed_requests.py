"""Where workers leave requests for connected models, and those leave their replies.

The database holds them, and a signal tells the other side to look. A reply is not flushed to disk: after a power cut
its request is made again. No reply that a search has used is lost that way, as the journal keeps those.
"""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import bindparam, delete, insert, select, update

from wordbet.betservice.protocol import LARGEST_REPLY
from wordbet.betservice.transport import Reply
from wordbet.server.foundation.database import Transaction, new_id, now
from wordbet.server.foundation.signals import Listener
from wordbet.server.foundation.site import Site, is_outage
from wordbet.server.jobs import claims
from wordbet.server.jobs.parking import wake_jobs
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.game import OpenRequest, Question
from wordbet.server.subjects.live import reply_files
from wordbet.server.subjects.live.tables import RelayedRequest
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team

# Its topics are the ids of submissions that have a new request.
LABS_CHANNEL = "labs"
_FIRST_PAUSE = 0.02
_LONGEST_PAUSE = 0.5

_is_open = RelayedRequest.digest.is_not(None) & RelayedRequest.reply_type.is_(None)
_is_of_its_job = Job.id == RelayedRequest.job_id
_is_of_submission = RelayedRequest.submission_id == bindparam("submission")
_is_awaited = (RelayedRequest.id == bindparam("request")) & _is_of_submission & _is_open
# Not `in_`, whose list would be written into the statement anew at each call.
_is_unfinished = (Job.status == "queued") | (Job.status == "running")
_is_held = select(Job.id).where(_is_of_its_job, Job.status == "running", Job.claims == bindparam("claims")).exists()

# Each of these runs for every request, so they are built once.
_FOLLOW_REPLY = update(RelayedRequest).where(RelayedRequest.id == bindparam("request"), _is_held)
_REPLY = select(RelayedRequest.reply_type, RelayedRequest.reply, RelayedRequest.reply_file).where(
    RelayedRequest.id == bindparam("request"), RelayedRequest.digest.is_not(None)
)
_LARGEST_REPLY = select(RelayedRequest.largest_reply).join(Job, _is_of_its_job).where(_is_awaited, _is_unfinished)
_DELIVER = update(RelayedRequest).where(_is_awaited).returning(RelayedRequest.job_id)
_WAIT_ANEW = update(RelayedRequest).where(_is_of_submission, RelayedRequest.reply_type.is_(None))
_IS_PARKED = select(Job.parked).where(Job.id == bindparam("job"))
_OLDEST_OPEN = (
    select(
        RelayedRequest.id, RelayedRequest.route, RelayedRequest.media_type, RelayedRequest.accept, RelayedRequest.body
    )
    .join(Job, _is_of_its_job)
    .join(Submission, Submission.id == RelayedRequest.submission_id)
    .join(Team, Team.id == Submission.team_id)
    # A team may be suspended while its call waits.
    .where(_is_of_submission, _is_open, _is_unfinished, Team.approved)
    .order_by(RelayedRequest.created_at, RelayedRequest.id)
    .limit(1)
)


class Posting(NamedTuple):
    question: Question
    # By which a job that starts again knows its request.
    digest: str
    largest_reply: int


class WithdrawnError(Exception):
    """The request is gone, or the lab has described its model anew since it was made."""


def pauses() -> Iterator[float]:
    """Yield the seconds to wait for a signal before looking anyway. They grow, so that a long wait costs little."""
    pause = _FIRST_PAUSE
    while True:
        yield pause
        pause = min(1.5 * pause, _LONGEST_PAUSE)


# The worker's side


def listen_for_replies(site: Site, job: Job) -> Listener:
    return site.signals.listen(job.id)


def post_first_request(site: Site, job: Job, posting: Posting) -> str:
    """Replace the request that the job has left, and return the id. The very same one stays, with any reply to it."""
    assert job.submission_id is not None
    is_of_job = RelayedRequest.job_id == job.id
    columns = select(RelayedRequest.id, RelayedRequest.created_at, RelayedRequest.digest, RelayedRequest.reply_type)
    with site.transaction() as db:
        claims.save(db, job=job)
        earlier = db.execute(columns.where(is_of_job)).first()
        if earlier and earlier.digest == posting.digest:
            request_id: str = earlier.id
        else:
            row = _row_of(posting)
            # Only a reply ends a wait, or a lab could prolong it for ever by connecting again and again.
            if earlier and earlier.reply_type is None:
                row["created_at"] = earlier.created_at
            db.execute(delete(RelayedRequest).where(is_of_job))
            db.execute(insert(RelayedRequest).values(submission_id=job.submission_id, job_id=job.id, **row))
            request_id = row["id"]
    site.signals.send(LABS_CHANNEL, job.submission_id)
    return request_id


def post_next_request(site: Site, job: Job, posting: Posting, *, answered_id: str) -> str:
    """Put a request in the place of one whose reply the job has read, and return its id."""
    assert job.submission_id is not None
    row = _row_of(posting)
    with site.unflushed_transaction() as connection:
        is_posted = connection.execute(_FOLLOW_REPLY, row | {"request": answered_id, "claims": job.claims}).rowcount
    if not is_posted:
        # That finds out whether the claim is lost, or only the row.
        return post_first_request(site, job, posting)
    site.signals.send(LABS_CHANNEL, job.submission_id)
    return row["id"]


def find_reply(site: Site, request_id: str) -> Reply | None:
    with site.engine.connect() as connection:
        found = connection.execute(_REPLY, {"request": request_id}).first()
    if found is None:
        raise WithdrawnError
    if found.reply_type is None:
        return None
    body = reply_files.read(site, found.reply_file) if found.reply_file else found.reply
    if body is None:
        with site.transaction() as db:
            db.execute(delete(RelayedRequest).where(RelayedRequest.id == request_id))
        raise WithdrawnError
    return Reply(found.reply_type, body)


def awaited_since(db: Transaction, *, request_id: str) -> datetime:
    """Return when the request was made, or when its lab last replied to it or to another, whichever is later."""
    since = db.scalar(select(RelayedRequest.created_at).where(RelayedRequest.id == request_id))
    if since is None:
        raise WithdrawnError
    return since


def _row_of(posting: Posting) -> dict[str, Any]:
    row = {"id": new_id(), "created_at": now(), "digest": posting.digest, "largest_reply": posting.largest_reply}
    return row | posting.question._asdict() | {"reply_type": None, "reply": None, "reply_file": None}


# The lab's side


def oldest_request(site: Site, submission_id: str) -> OpenRequest | None:
    """Return the request that has waited longest. It stays open until it has a reply."""
    with site.engine.connect() as connection:
        found = connection.execute(_OLDEST_OPEN, {"submission": submission_id}).first()
    return OpenRequest(found.id, Question(*found[1:])) if found else None


def largest_reply(site: Site, *, submission_id: str, request_id: str) -> int | None:
    """Return how many bytes the reply to a request may have, or None if no such reply is awaited."""
    with site.engine.connect() as connection:
        found = connection.execute(_LARGEST_REPLY, {"submission": submission_id, "request": request_id}).first()
    if found is None:
        return None
    return found.largest_reply or LARGEST_REPLY


def deliver_reply(site: Site, *, submission_id: str, request_id: str, reply: Reply) -> None:
    """The first reply counts. Any other, or one that comes too late, is ignored, so that a retry is harmless."""
    try:
        _store_reply(site, submission_id, request_id, reply)
    except Exception as error:
        # A disk may have room for small writes only. The server then seems up, yet the lab is not silent.
        if is_outage(error) and largest_reply(site, submission_id=submission_id, request_id=request_id):
            with site.unflushed_transaction() as connection:
                connection.execute(_WAIT_ANEW, {"submission": submission_id, "created_at": now()})
        raise


def _store_reply(site: Site, submission_id: str, request_id: str, reply: Reply) -> None:
    heard = {"submission": submission_id, "created_at": now()}
    file = reply_files.put_aside(site, reply.body, submission_id=submission_id)
    content = {"reply_type": reply.media_type, "reply": None if file else reply.body, "reply_file": file}
    with site.unflushed_transaction() as connection:
        job_id = connection.scalar(_DELIVER, heard | content | {"request": request_id})
        if job_id is None:
            reply_files.remove(site, file)
            return
        # A lab answers one request at a time, so the others have not met silence.
        connection.execute(_WAIT_ANEW, heard)
        is_parked = connection.scalar(_IS_PARKED, {"job": job_id})
    if is_parked:
        with site.transaction() as db:
            wake_jobs(db, submission_id=submission_id)
    else:
        site.signals.send(job_id, request_id)


def goes_on(db: Transaction, *, submission_id: str) -> bool:
    """Return whether a lab has any reason to wait. Its team may have been suspended since its call began."""
    is_approved = db.scalar(select(Team.approved).join(Submission).where(Submission.id == submission_id))
    return bool(is_approved) and has_unfinished_jobs(db, submission_id=submission_id)


def with_news(site: Site, submission_ids: Collection[str]) -> list[str]:
    """Return those whose lab should look: there is a request for it, a job to wake, or no work left."""
    of_submission = select(Job.id).where(Job.submission_id == Submission.id, _is_unfinished)
    requests = select(RelayedRequest.submission_id).join(Job, _is_of_its_job).where(_is_unfinished)
    is_awaited = of_submission.where(Job.parked).exists()
    has_news = Submission.id.in_(requests.where(_is_open)) | is_awaited | ~of_submission.exists()
    with site.engine.connect() as connection:
        return list(connection.scalars(select(Submission.id).where(Submission.id.in_(submission_ids), has_news)))


def withdraw_requests(db: Transaction, *, submission_id: str) -> None:
    """Have the open requests made again: the model may now take smaller batches."""
    wake_jobs(db, submission_id=submission_id)
    db.execute(
        update(RelayedRequest).where(RelayedRequest.submission_id == submission_id, _is_open).values(digest=None)
    )


def forget_requests_of(db: Transaction, *, submission_id: str) -> None:
    db.execute(delete(RelayedRequest).where(RelayedRequest.submission_id == submission_id))


def forget_abandoned_requests(db: Transaction) -> None:
    going_on = select(Job.id).where(Job.status.in_(UNFINISHED))
    db.execute(delete(RelayedRequest).where(RelayedRequest.job_id.not_in(going_on)))
