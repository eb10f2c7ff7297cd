"""A long run is cut into chunks, which run side by side and survive a restart: lists, then windows.

Each chunk is a job, and keeps its result in its row until a last job puts them together.
"""

from sqlalchemy import select, update

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.windows.rules import WindowRules
from wordbet.server.foundation.database import Transaction
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import SCORING, Commit, JobKind
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.stored import WindowRanks, pack_ranks, pack_rows, unpack_ranks, unpack_rows
from wordbet.server.subjects.submissions.runs import (
    RunHooks,
    RunWork,
    complete_run,
    enqueue_for_run,
    lists_weight,
    windows_of_run,
)
from wordbet.server.subjects.submissions.tables import Submission

_WINDOWS_PER_CHUNK = 20


def window_rules(campaign: Campaign) -> WindowRules:
    return WindowRules(max_rank=campaign.settings.max_rank, query_budget=campaign.settings.query_budget)


def enqueue_windows(
    db: Transaction, kind: JobKind[RunWork], *, submission: Submission, windows: Ints, weight: float
) -> None:
    """Add chunks for these window ids, which share `weight` of the run's progress."""
    for start in range(0, len(windows), _WINDOWS_PER_CHUNK):
        chunk = windows[start : start + _WINDOWS_PER_CHUNK].tolist()
        enqueue_for_run(db, kind, submission=submission, weight=weight * len(chunk) / len(windows), windows=chunk)


def save_part(work: RunWork, result: bytes) -> None:
    """Keep what the chunk has so far, for `saved_part` after an interruption."""
    with work.site.transaction() as db:
        claims.save_progress(db, job=work.job, result=result)


def saved_part(work: RunWork) -> bytes | None:
    with work.site.transaction() as db:
        return db.scalar(select(Job.result).where(Job.id == work.job.id))


def store_lists(db: Transaction, work: RunWork, rows: ItemRows, *, then: JobKind[RunWork]) -> None:
    """Keep a chunk of lists. After the last, queue chunks of windows of the kind `then`, if it ranks windows."""
    is_last = _store(db, work, pack_rows(rows))
    if not is_last:
        return
    submission = db.get_one(Submission, work.submission.id)
    windows = windows_of_run(work.campaign, submission)
    if submission.source["ranks_windows"] and len(windows):
        weight = 1 - lists_weight(work.campaign, submission)
        enqueue_windows(db, then, submission=submission, windows=windows, weight=weight)
    else:
        enqueue_for_run(db, ASSEMBLE, submission=submission)


def store_windows(db: Transaction, work: RunWork, ranks: WindowRanks) -> None:
    """Keep a chunk of windows. After the last, queue the job that puts the run together."""
    is_last = _store(db, work, pack_ranks(ranks))
    if is_last:
        enqueue_for_run(db, ASSEMBLE, submission=work.submission)


def assemble_chunks(work: RunWork) -> Commit:
    """End a run with the results of all its chunks."""
    lists, ranks = _read_chunks(work)
    if len({rows.rank_only for rows in lists}) > 1:
        raise WordbetError("The service gave bets with some lists, and none with others.")
    if lists:
        return complete_run(work, ItemRows.join(lists), ranks)
    # A run without chunks scores again what is stored.
    earlier = work.submission.results
    files = work.site.files
    return complete_run(work, earlier.rows(files), earlier.ranks(files))


ASSEMBLE = JobKind("assemble", SCORING, assemble_chunks, RunHooks())


def _store(db: Transaction, work: RunWork, result: bytes) -> bool:
    """Return whether this was the last chunk of its stage."""
    db.execute(update(Job).where(Job.id == work.job.id).values(result=result))
    return not has_unfinished_jobs(db, submission_id=work.submission.id)


def _read_chunks(work: RunWork) -> tuple[list[ItemRows], WindowRanks]:
    query = select(Job.payload, Job.result).where(Job.submission_id == work.submission.id, Job.run == work.job.run)
    with work.site.transaction() as db:
        jobs = db.execute(query).all()
    lists = []
    ranks: WindowRanks = {}
    for payload, result in jobs:
        if result is None:
            continue
        if "windows" in payload:
            ranks |= unpack_ranks(result)
        else:
            lists.append(unpack_rows(result))
    return lists, ranks
