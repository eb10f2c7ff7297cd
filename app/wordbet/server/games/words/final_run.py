"""The jobs of a final run, on the secret windows. It never fails: it pauses, and goes on from what it has stored."""

from dataclasses import asdict

import numpy as np
from sqlalchemy import delete, select

from wordbet.game.words.windows.rules import WindowRank, censored
from wordbet.server.foundation.database import Transaction
from wordbet.server.games.words.journal import half_searched_windows
from wordbet.server.games.words.material import secret_window_ids
from wordbet.server.games.words.model_client import client_of, report_windows, search_window
from wordbet.server.games.words.results import WindowRanks, stored_ranks, stored_rows
from wordbet.server.games.words.runs import complete_run, enqueue_windows, window_rules
from wordbet.server.jobs.kinds import LONG, SCORING, Commit, JobKind
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.jobs.turns import offer_turn
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.live.final_runs import FinalRunHooks
from wordbet.server.subjects.live.tables import KeptReply, SecretRank
from wordbet.server.subjects.submissions.runs import RunWork, enqueue_for_run
from wordbet.server.subjects.submissions.tables import Submission


def enqueue_missing_windows(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    """Queue what the final run still lacks. After release, nothing is asked any more. The submission is locked."""
    ranked = list(_secret_ranks(db, submission.id))
    missing = np.setdiff1d(secret_window_ids(campaign), ranked)
    if campaign.stored_state == "released" or not len(missing):
        enqueue_for_run(db, END_FINAL_RUN, submission=submission)
        return
    # Each is a chunk of its own, so that they fill the team's lane, and kept replies do not pile up with each pause.
    half_searched = np.intersect1d(missing, half_searched_windows(db, submission_id=submission.id))
    for window in half_searched.tolist():
        enqueue_for_run(db, SEARCH_SECRET_WINDOWS, submission=submission, weight=1 / len(missing), windows=[window])
    # In a new order each time, so that a window on which the service fails at once does not keep it from the others.
    untouched = np.random.default_rng(submission.run).permutation(np.setdiff1d(missing, half_searched))
    weight = len(untouched) / len(missing)
    enqueue_windows(db, SEARCH_SECRET_WINDOWS, submission=submission, windows=untouched, weight=weight)


def search_secret_windows(work: RunWork) -> Commit:
    """Rank those windows of one chunk that have no rank yet, and store each before the next is asked about."""
    submission_id = work.submission.id
    with work.site.transaction() as db:
        ranked = _secret_ranks(db, submission_id)
    left = [window for window in work.job.payload["windows"] if window not in ranked]
    with client_of(work) as client:
        for done, window in enumerate(left):
            report_windows(work, left=len(left) - done)
            found, journal = search_window(work, client, window, is_secret=True)
            with work.site.transaction() as db:
                journal.close(db)
                db.add(SecretRank(submission_id=submission_id, window_id=window, **asdict(found)))
            if window != left[-1]:
                offer_turn()

    def commit(db: Transaction) -> None:
        if not has_unfinished_jobs(db, submission_id=submission_id):
            enqueue_for_run(db, END_FINAL_RUN, submission=work.submission)

    return commit


def end_final_run(work: RunWork) -> Commit:
    """Add the secret windows' ranks to the submission's results. Those that a release has cut off are censored."""
    submission_id = work.submission.id
    cut_off = censored(window_rules(work.campaign))
    ranks = dict.fromkeys(secret_window_ids(work.campaign).tolist(), cut_off)
    with work.site.transaction() as db:
        ranks |= _secret_ranks(db, submission_id)
    earlier = work.submission.results
    files = work.site.files
    store_results = complete_run(work, stored_rows(files, earlier), stored_ranks(files, earlier) | ranks)

    def commit(db: Transaction) -> None:
        store_results(db)
        db.get_one(Submission, submission_id).final_run = "ended"
        db.execute(delete(KeptReply).where(KeptReply.submission_id == submission_id))
        db.execute(delete(SecretRank).where(SecretRank.submission_id == submission_id))

    return commit


SEARCH_SECRET_WINDOWS = JobKind("final-windows", LONG, search_secret_windows, FinalRunHooks(), gives_way=True)
END_FINAL_RUN = JobKind("end-final-run", SCORING, end_final_run, FinalRunHooks())


def _secret_ranks(db: Transaction, submission_id: str) -> WindowRanks:
    stored = db.scalars(select(SecretRank).where(SecretRank.submission_id == submission_id))
    return {
        each.window_id: WindowRank(each.rank, each.censored, each.standard_error, tuple(each.word_costs))
        for each in stored
    }
