"""Training a baseline, and running it in the worker's own process."""

from functools import lru_cache

from wordbet.base.progress import report
from wordbet.game.words.lists import score_block
from wordbet.game.words.rows import ItemRows
from wordbet.lm.baseline import Baseline
from wordbet.lm.kinds import train
from wordbet.lm.prediction import predict
from wordbet.lm.storage import load_model, save_model
from wordbet.lm.windows import Ranker
from wordbet.server.foundation.database import Transaction, lock
from wordbet.server.foundation.storage import Files
from wordbet.server.jobs.kinds import LONG, Commit, JobKind
from wordbet.server.jobs.queue import has_unfinished_jobs
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import read_text, reading
from wordbet.server.subjects.scores.stored import WindowRanks
from wordbet.server.subjects.submissions.chunks import store_lists, store_windows, window_rules
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork
from wordbet.server.subjects.submissions.tables import Submission


class BaselineHooks(RunHooks):
    """A baseline's commit may change its campaign, whose lock comes before a submission's."""

    def lock_owner(self, db: Transaction, job: Job) -> None:
        campaign = db.get(Campaign, job.campaign_id)
        if campaign:
            lock(db, campaign)
        super().lock_owner(db, job)


def train_baseline(work: RunWork) -> Commit:
    """Train a model and store it, then score its lists on all the items.

    A rescore takes the stored model, since a later release may read the training text otherwise.
    """
    source = work.submission.source
    model_key = work.submission.file_key
    if model_key:
        model = stored_model(work.site.files, model_key)
    else:
        model = _train(work)
        model_key = _store_model(work, model)
    rows = _score_lists(work, model)
    predicted_perplexity = model.training_figures().get("predicted_perplexity")
    learned = {"rank_only": model.rank_only, "ranks_windows": source["ranks_windows"] and not model.rank_only}

    def commit(db: Transaction) -> None:
        submission = db.get_one(Submission, work.submission.id)
        submission.file_key = model_key
        submission.predicted_perplexity = predicted_perplexity
        submission.source = source | learned
        has_windows_to_rank = learned["ranks_windows"] and work.campaign.settings.windows
        if not has_windows_to_rank:
            _keep_training_text(db, work)
        store_lists(db, work, rows, then=COUNT_WINDOWS)

    return commit


def count_windows(work: RunWork) -> Commit:
    """Rank one chunk of windows with the stored model, by the same search and limits as a service's."""
    model = stored_model(work.site.files, work.submission.file_key)
    windows = work.material.windows
    ranker = Ranker(model, window_rules(work.campaign))
    # A baseline of 0.1.0 was counted, with no query budget. A rescore must not change its scores.
    is_searched = work.submission.source.get("searched")
    ranks: WindowRanks = {}
    for window in work.job.payload["windows"]:
        report("Ranking windows", 0, 1)
        answer = model.vocabulary.encode(windows.answers[window - 1])
        context = windows.contexts[window - 1]
        if is_searched:
            ranks[window] = ranker.search(context, answer, work.material.lottery(window))
        else:
            ranks[window] = ranker.count(context, answer)

    def commit(db: Transaction) -> None:
        is_last = not has_unfinished_jobs(db, submission_id=work.submission.id)
        if is_last:
            _keep_training_text(db, work)
        store_windows(db, work, ranks)

    return commit


TRAIN = JobKind("train", LONG, train_baseline, BaselineHooks())
# A search's steps depend on the answers, so they must not show as progress.
COUNT_WINDOWS = JobKind("count-windows", LONG, count_windows, BaselineHooks(), shows_progress=False)


@lru_cache(maxsize=1)
def stored_model(files: Files, key: str) -> Baseline:
    """Load a baseline's model. The latest is kept, as its chunks come one after another."""
    with files.local(key) as path:
        return load_model(path)


def _keep_training_text(db: Transaction, work: RunWork) -> None:
    """Give a campaign without a training text that of a baseline that has done all its work.

    Not if it would then be shared: nobody has said that teams may see it.
    """
    campaign = db.get_one(Campaign, work.campaign.id)
    if "training" not in campaign.files and not campaign.settings.share_training:
        campaign.files = campaign.files | {"training": work.submission.source["training"]}


def _train(work: RunWork) -> Baseline:
    source = work.submission.source
    with work.site.files.local(source["training"]) as path, reading("the training text"):
        training = read_text(path, work.campaign.settings, work.material.vocabulary())
    return train(source["kind"], training, work.material.vocabulary(), **source["options"])


def _store_model(work: RunWork, model: Baseline) -> str:
    key = work.campaign.new_key("baseline.model")
    with work.site.files.scratch() as folder:
        save_model(model, folder / "baseline.model")
        work.site.files.put(key, folder / "baseline.model")
    return key


def _score_lists(work: RunWork, model: Baseline) -> ItemRows:
    vocabulary = work.material.vocabulary()
    items = work.material.items
    answers = vocabulary.encode(work.material.answers.words)
    parts = []
    for block in predict(model, items.ids, items.contexts, work.campaign.settings.top):
        parts.append(score_block(block, answers[block.ids - 1], len(vocabulary), vocabulary.unknown_id))
    return ItemRows.join(parts)
