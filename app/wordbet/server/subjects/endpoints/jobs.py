"""Asking a lab's bet service: a handshake, then lists, then windows."""

from wordbet.betservice.addresses import AddressPolicy
from wordbet.betservice.client import ServiceClient
from wordbet.game.lists import score_block
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.jobs import claims
from wordbet.server.jobs.kinds import LONG, SCORING, Commit, JobKind, Superseded
from wordbet.server.subjects.campaigns.material import window_ids
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.scores.stored import WindowRanks
from wordbet.server.subjects.submissions.chunks import store_lists, store_windows, window_rules
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork, enqueue_for_run, lists_weight
from wordbet.server.subjects.submissions.tables import Submission

_BETS_PER_CHUNK = 2_500_000
_MOST_ITEMS_PER_CHUNK = 500


def shake_hands(work: RunWork) -> Commit:
    """Learn whether the service ranks windows, and queue the chunks of lists."""
    with _client(work) as client:
        info = client.handshake()

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.source = submission.source | {"ranks_windows": info.ranks_windows}
        _enqueue_lists(db, work.campaign, submission)

    return commit


def fetch_lists(work: RunWork) -> Commit:
    """Ask for the lists of one chunk of items, and score them."""
    settings = work.campaign.settings
    items = work.material.items
    vocabulary = work.vocabulary
    chunk = slice(work.job.payload["start"], work.job.payload["stop"])
    fold_unknown = settings.unknown_words == "fold"
    with _client(work) as client:
        block = client.lists(items.ids[chunk], items.contexts[chunk], settings.top, fold_unknown=fold_unknown)
    all_answers = work.material.answers.words
    answers = vocabulary.encode(all_answers[item - 1] for item in block.ids.tolist())
    rows = score_block(block, answers, len(vocabulary), vocabulary.unknown_id)
    # The private windows wait for the closing.
    windows = window_ids(work.campaign, "public")
    return lambda db: store_lists(db, work, rows, then=SEARCH_WINDOWS, windows=windows)


def search_windows(work: RunWork) -> Commit:
    """Rank one chunk of windows, by a search that asks the service to expand paths."""
    windows = work.material.windows
    vocabulary = work.vocabulary
    rules = window_rules(work.campaign)
    ranks: WindowRanks = {}
    with _client(work) as client:
        client.handshake()
        _use_quota(work)
        for window in work.job.payload["windows"]:
            answer = vocabulary.encode(windows.answers[window - 1])
            found = client.rank_window(windows.contexts[window - 1], answer, rules)
            ranks[window] = (found.rank, found.censored)
    return lambda db: store_windows(db, work, ranks)


HANDSHAKE = JobKind("handshake", SCORING, shake_hands, RunHooks())
FETCH_LISTS = JobKind("lists", LONG, fetch_lists, RunHooks())
# A search's steps depend on the answers, so they must not show as progress.
SEARCH_WINDOWS = JobKind("search-windows", LONG, search_windows, RunHooks(), shows_progress=False)


def _enqueue_lists(db: Transaction, campaign: Campaign, submission: Submission) -> None:
    items = campaign.settings.items
    chunk_size = min(max(_BETS_PER_CHUNK // campaign.settings.top, 1), _MOST_ITEMS_PER_CHUNK)
    for start in range(0, items, chunk_size):
        stop = min(start + chunk_size, items)
        weight = lists_weight(campaign, submission) * (stop - start) / items
        enqueue_for_run(db, FETCH_LISTS, submission=submission, weight=weight, start=start, stop=stop)


def _use_quota(work: RunWork) -> None:
    """Make the run count even if it then fails: from its first /expand, a service can learn something."""
    with work.site.transaction() as db:
        submission = locked(db, Submission, work.submission.id)
        if not claims.beat(db, job=work.job):
            raise Superseded
        submission.expanded = True


def _client(work: RunWork) -> ServiceClient:
    submission = work.submission
    policy = AddressPolicy(work.site.settings.allowed_networks)
    return ServiceClient(submission.source["url"], work.vocabulary, secret=submission.secret, policy=policy)
