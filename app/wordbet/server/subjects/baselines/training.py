"""What the jobs that train a baseline share, whatever the game: their lock, the stored model and the training text."""

from functools import lru_cache

from wordbet.lm.baseline import Baseline
from wordbet.lm.baselines.byte_ngram import ByteNgram
from wordbet.lm.storage import load_model, save_model
from wordbet.server.foundation.database import Transaction, lock
from wordbet.server.foundation.storage import Files
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.runs import RunHooks, RunWork


class BaselineHooks(RunHooks):
    """A baseline's commit may change its campaign, whose lock comes before a submission's."""

    def lock_owner(self, db: Transaction, job: Job) -> None:
        campaign = db.get(Campaign, job.campaign_id)
        if campaign:
            lock(db, campaign)
        super().lock_owner(db, job)


def store_model(work: RunWork, model: Baseline | ByteNgram) -> str:
    """Return the key under which it is stored."""
    key = work.campaign.new_key("baseline.model")
    with work.site.files.scratch() as folder:
        save_model(model, folder / "baseline.model")
        work.site.files.put(key, folder / "baseline.model")
    return key


@lru_cache(maxsize=1)
def stored_model(files: Files, key: str) -> Baseline:
    """Load a baseline's model. The latest is kept, as its chunks come one after another."""
    with files.local(key) as path:
        return load_model(path)


def keep_training_text(db: Transaction, work: RunWork) -> None:
    """Give a campaign without a training text that of a baseline that has done all its work.

    Not if it would then be shared: nobody has said that teams may see it.
    """
    campaign = db.get_one(Campaign, work.campaign.id)
    if "training" not in campaign.files and not campaign.settings.share_training:
        campaign.files = campaign.files | {"training": work.submission.source["training"]}
