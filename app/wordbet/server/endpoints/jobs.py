"""Asking a lab's bet service: a handshake, then lists, then windows."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.orm import Session

from wordbet.betservice.addresses import AddressPolicy
from wordbet.betservice.client import ServiceClient
from wordbet.game.lists import score_block
from wordbet.game.windows.rules import WindowRules
from wordbet.server.database import lock
from wordbet.server.jobs import claims
from wordbet.server.jobs.service import enqueue
from wordbet.server.jobs.work import Commit, Superseded, Work
from wordbet.server.submissions.results import pack_ranks, pack_rows
from wordbet.server.submissions.runs import lists_weight, store_chunk
from wordbet.server.submissions.tables import Submission

_BETS_PER_CHUNK = 2_500_000
_MOST_ITEMS_PER_CHUNK = 500


def shake_hands(work: Work) -> Commit:
    campaign, settings = work.campaign, work.campaign.settings
    with _client(work) as client:
        info = client.handshake()

    def commit(db: Session) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.source = submission.source | {"ranks_windows": info.ranks_windows}
        step = min(max(_BETS_PER_CHUNK // settings.top, 1), _MOST_ITEMS_PER_CHUNK)
        for start in range(0, settings.items, step):
            stop = min(start + step, settings.items)
            weight = lists_weight(campaign, submission) * (stop - start) / settings.items
            enqueue(
                db, kind="lists", campaign_id=campaign.id, submission=submission, weight=weight, start=start, stop=stop
            )

    return commit


def fetch_lists(work: Work) -> Commit:
    material, settings = work.material, work.campaign.settings
    chunk = slice(work.job.payload["start"], work.job.payload["stop"])
    vocabulary = material.vocabulary(work.submission.vocabulary_key)
    with _client(work) as client:
        ids, contexts = material.items.ids[chunk], material.items.contexts[chunk]
        block = client.lists(ids, contexts, settings.top, fold_unknown=settings.unknown_words == "fold")
    answers = vocabulary.encode(material.answers.words[item - 1] for item in block.ids.tolist())
    result = pack_rows(score_block(block, answers, len(vocabulary), vocabulary.unknown_id))
    return lambda db: store_chunk(db, campaign=work.campaign, job=work.job, result=result)


def search_windows(work: Work) -> Commit:
    windows, settings = work.material.windows, work.campaign.settings
    vocabulary = work.material.vocabulary(work.submission.vocabulary_key)
    rules = WindowRules(max_rank=settings.max_rank, query_budget=settings.query_budget)
    ranks = {}
    with _client(work) as client:
        client.handshake()
        _use_quota(work)
        for window in work.job.payload["windows"]:
            found = client.rank_window(
                windows.contexts[window - 1], vocabulary.encode(windows.answers[window - 1]), rules
            )
            ranks[window] = found.rank, found.censored
    return lambda db: store_chunk(db, campaign=work.campaign, job=work.job, result=pack_ranks(ranks))


def _use_quota(work: Work) -> None:
    """From its first /expand a service can learn something, so the run counts even if it then fails."""
    with work.site.transaction() as db:
        submission = db.get_one(Submission, work.submission.id)
        lock(db, submission)
        if not claims.beat(db, job=work.job):
            raise Superseded
        submission.expanded = True


@contextmanager
def _client(work: Work) -> Iterator[ServiceClient]:
    submission = work.submission
    vocabulary = work.material.vocabulary(submission.vocabulary_key)
    policy = AddressPolicy(work.site.settings.allowed_networks)
    with ServiceClient(submission.source["url"], vocabulary, secret=submission.secret, policy=policy) as client:
        yield client
