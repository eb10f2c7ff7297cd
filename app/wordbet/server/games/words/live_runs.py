"""Asking a live entry: a handshake, then lists, then the public windows."""

from wordbet.base.progress import report
from wordbet.betservice.client import ServiceClient
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.games.words.material import material_of, settings_of, vocabulary_of
from wordbet.server.games.words.model_client import client_of, report_windows, search_window
from wordbet.server.games.words.results import WindowRanks, pack_ranks, pack_rows, unpack_ranks, unpack_rows
from wordbet.server.games.words.runs import lists_weight, store_lists, store_windows
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.jobs.turns import offer_turn
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.chunks import save_part, saved_part
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork, enqueue_for_run
from wordbet.server.subjects.submissions.tables import Submission

_BETS_PER_CHUNK = 2_500_000
_MOST_ITEMS_PER_CHUNK = 500


def shake_hands(work: RunWork) -> Commit:
    """Learn whether the service ranks windows, and queue the chunks of lists."""
    with client_of(work) as client:
        info = client.handshake()

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.source = submission.source | {"ranks_windows": info.ranks_windows}
        _enqueue_lists(db, work.campaign, submission)

    return commit


def fetch_lists(work: RunWork) -> Commit:
    """Ask for the lists of one chunk of items, and score them. Each reply's rows are saved."""
    saved = saved_part(work)
    parts = [unpack_rows(saved)] if saved else []
    chunk_start = work.job.payload["start"]
    start = chunk_start + sum(map(len, parts))
    stop = work.job.payload["stop"]
    with client_of(work) as client:
        # For the whole chunk, so that a job that starts again asks the same.
        contexts = material_of(work).items.contexts[chunk_start:stop]
        batch_size = client.items_per_request(settings_of(work.campaign).top, contexts)
        for first in range(start, stop, batch_size):
            report("Asking for lists", first - chunk_start, stop - chunk_start)
            last = min(first + batch_size, stop)
            parts.append(_ask_for_rows(work, client, slice(first, last)))
            if last < stop:
                save_part(work, pack_rows(ItemRows.join(parts)))
                offer_turn()
    rows = ItemRows.join(parts)
    return lambda db: store_lists(db, work, rows, then=SEARCH_WINDOWS)


def search_windows(work: RunWork) -> Commit:
    """Rank one chunk of windows, by a search that asks the service to expand paths. Each rank is saved."""
    saved = saved_part(work)
    ranks: WindowRanks = unpack_ranks(saved) if saved else {}
    left = [window for window in work.job.payload["windows"] if window not in ranks]
    with client_of(work) as client:
        client.require_windows()
        _use_quota(work)
        for done, window in enumerate(left):
            report_windows(work, left=len(left) - done)
            ranks[window], journal = search_window(work, client, window, is_secret=False)
            with work.site.transaction() as db:
                journal.close(db)
                claims.save(db, job=work.job, result=pack_ranks(ranks))
            if window != left[-1]:
                offer_turn()
    return lambda db: store_windows(db, work, ranks)


HANDSHAKE = JobKind("handshake", LONG, shake_hands, RunHooks())
FETCH_LISTS = JobKind("lists", LONG, fetch_lists, RunHooks(), gives_way=True)
SEARCH_WINDOWS = JobKind("search-windows", LONG, search_windows, RunHooks(), gives_way=True)


def _enqueue_lists(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    items = settings_of(campaign).items
    chunk_size = min(max(_BETS_PER_CHUNK // settings_of(campaign).top, 1), _MOST_ITEMS_PER_CHUNK)
    for start in range(0, items, chunk_size):
        stop = min(start + chunk_size, items)
        weight = lists_weight(campaign, submission.kind) * (stop - start) / items
        enqueue_for_run(db, FETCH_LISTS, submission=submission, weight=weight, start=start, stop=stop)


def _ask_for_rows(work: RunWork, client: ServiceClient, batch: slice) -> ItemRows:
    settings = settings_of(work.campaign)
    items = material_of(work).items
    vocabulary = vocabulary_of(work)
    fold_unknown = settings.unknown_words == "fold"
    block = client.lists(items.ids[batch], items.contexts[batch], settings.top, fold_unknown=fold_unknown)
    all_answers = material_of(work).answers.words
    answers = vocabulary.encode(all_answers[item - 1] for item in block.ids.tolist())
    return score_block(block, answers, len(vocabulary), vocabulary.unknown_id)


def _use_quota(work: RunWork) -> None:
    """Make the run count even if it then fails: from its first /expand, a service can learn something."""
    with work.site.transaction() as db:
        submission = locked(db, Submission, work.submission.id)
        claims.save(db, job=work.job)
        submission.expanded = True
