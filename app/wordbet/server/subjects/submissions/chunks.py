"""A long run is cut into chunks, which run side by side and survive a restart.

Each chunk is a job, and keeps its result in its row until a last job puts them together.
"""

from typing import Any

from sqlalchemy import select, update

from wordbet.server.foundation.database import Transaction
from wordbet.server.jobs import claims
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.submissions.runs import RunWork


def save_part(work: RunWork, result: bytes) -> None:
    """Keep what the chunk has so far, for `saved_part` after an interruption."""
    with work.site.transaction() as db:
        claims.save_progress(db, job=work.job, result=result)


def saved_part(work: RunWork) -> bytes | None:
    with work.site.transaction() as db:
        return db.scalar(select(Job.result).where(Job.id == work.job.id))


def finish_chunk(db: Transaction, work: RunWork, result: bytes) -> bool:
    """Keep a chunk's result. Return whether this was the last chunk of its stage."""
    db.execute(update(Job).where(Job.id == work.job.id).values(result=result))
    return not has_unfinished_jobs(db, submission_id=work.submission.id)


def finished_chunks(work: RunWork) -> list[tuple[dict[str, Any], bytes]]:
    """Return the payload and the result of each chunk of this run."""
    query = select(Job.payload, Job.result).where(Job.submission_id == work.submission.id, Job.run == work.job.run)
    with work.site.transaction() as db:
        return [(payload, result) for payload, result in db.execute(query) if result is not None]
