"""What every run shares: an upload is one job, and a model's run has chunks of lists, and then of windows."""

from wordbet.base.arrays import Ints
from wordbet.base.errors import WordbetError
from wordbet.base.notices import collecting_warnings
from wordbet.formats.checks import ListRules
from wordbet.formats.submissions import score_submission
from wordbet.game.words.rows import ItemRows
from wordbet.game.words.windows.rules import WindowRules
from wordbet.server.foundation.database import Transaction
from wordbet.server.games.words.material import all_window_ids, material_of, open_window_ids, settings_of, vocabulary_of
from wordbet.server.games.words.results import (
    WindowRanks,
    pack_ranks,
    pack_rows,
    stored_ranks,
    stored_rows,
    unpack_ranks,
    unpack_rows,
    write_results,
)
from wordbet.server.jobs.kinds import SCORING, Commit, JobKind
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.cache import fill_cache
from wordbet.server.subjects.submissions.chunks import finish_chunk, finished_chunks
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork, end_scored, enqueue_for_run, keep_warnings
from wordbet.server.subjects.submissions.tables import Kind, Submission

_WINDOWS_PER_CHUNK = 20


def score_upload(work: RunWork) -> Commit:
    """Read the stored file as blocks of lists, and end the run with a row for each item."""
    submission = work.submission
    settings = settings_of(work.campaign)
    rules = ListRules(
        top=settings.top,
        fold_unknown=settings.unknown_words == "fold",
        scale=submission.source["scale"],
        encoding=submission.source["encoding"],
        practice_items=settings.practice,
    )
    if submission.file_key is None:
        raise WordbetError("Its file is no longer kept.")
    with work.site.files.local(submission.file_key) as path, collecting_warnings() as warnings:
        rows = score_submission(path, material_of(work).answers, vocabulary_of(work), rules)
    complete = complete_run(work, rows, ranks={})

    def commit(db: Transaction) -> None:
        keep_warnings(db.get_one(Submission, submission.id), warnings)
        complete(db)

    return commit


SCORE = JobKind("score", SCORING, score_upload, RunHooks())


def complete_run(work: RunWork, rows: ItemRows, ranks: WindowRanks) -> Commit:
    """Store a run's results and compute their scores. Return the commit that makes them the submission's."""
    rows_key, windows_key = write_results(work.site.files, work.campaign, rows=rows, ranks=ranks)
    results = work.submission.results_at(rows_key, windows_key)
    fill_cache(work.site, work.campaign, results)
    return lambda db: end_scored(db, results)


def windows_of_run(campaign: Campaign, kind: Kind) -> Ints:
    """Return the windows that follow a model's lists, if it can rank any. The secret ones are for a final run."""
    # Baselines are the organizers' own.
    return all_window_ids(campaign) if kind == "baseline" else open_window_ids(campaign)


def lists_weight(campaign: Campaign, kind: Kind) -> float:
    """Return the lists' share of a model's progress; the rest is for its windows."""
    return 0.5 if len(windows_of_run(campaign, kind)) else 1


def window_rules(campaign: Campaign) -> WindowRules:
    return WindowRules(max_rank=settings_of(campaign).max_rank, query_budget=settings_of(campaign).query_budget)


def enqueue_windows(
    db: Transaction, kind: JobKind[RunWork], *, submission: Submission, windows: Ints, weight: float
) -> None:
    """Add chunks for these window ids, which share `weight` of the run's progress."""
    for start in range(0, len(windows), _WINDOWS_PER_CHUNK):
        chunk = windows[start : start + _WINDOWS_PER_CHUNK].tolist()
        enqueue_for_run(db, kind, submission=submission, weight=weight * len(chunk) / len(windows), windows=chunk)


def store_lists(db: Transaction, work: RunWork, rows: ItemRows, *, then: JobKind[RunWork]) -> None:
    """Keep a chunk of lists. After the last, queue chunks of windows of the kind `then`, if it ranks windows."""
    is_last = finish_chunk(db, work, pack_rows(rows))
    if not is_last:
        return
    submission = db.get_one(Submission, work.submission.id)
    windows = windows_of_run(work.campaign, submission.kind)
    if submission.source["ranks_windows"] and len(windows):
        weight = 1 - lists_weight(work.campaign, submission.kind)
        enqueue_windows(db, then, submission=submission, windows=windows, weight=weight)
    else:
        enqueue_for_run(db, ASSEMBLE, submission=submission)


def store_windows(db: Transaction, work: RunWork, ranks: WindowRanks) -> None:
    """Keep a chunk of windows. After the last, queue the job that puts the run together."""
    is_last = finish_chunk(db, work, pack_ranks(ranks))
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
    return complete_run(work, stored_rows(files, earlier), stored_ranks(files, earlier))


ASSEMBLE = JobKind("assemble", SCORING, assemble_chunks, RunHooks())


def _read_chunks(work: RunWork) -> tuple[list[ItemRows], WindowRanks]:
    lists = []
    ranks: WindowRanks = {}
    for payload, result in finished_chunks(work):
        if "windows" in payload:
            ranks |= unpack_ranks(result)
        else:
            lists.append(unpack_rows(result))
    return lists, ranks
