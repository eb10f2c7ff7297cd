"""Jobs that belong to a campaign as a whole."""

from dataclasses import dataclass

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SERVER, CampaignEvent
from wordbet.server.foundation.database import Transaction, lock
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.kinds import JobKind
from wordbet.server.jobs.queue import enqueue
from wordbet.server.jobs.tables import Job
from wordbet.server.subjects.campaigns.tables import Campaign


@dataclass(frozen=True)
class CampaignWork:
    """What a job's function is given. The rows are as they were when the job was claimed."""

    site: Site
    job: Job
    campaign: Campaign


@dataclass(frozen=True)
class CampaignHooks:
    """Nobody waits for such a job, so its failure is only reported."""

    failure: type[CampaignEvent]

    def lock_owner(self, db: Transaction, job: Job) -> None:
        campaign = db.get(Campaign, job.campaign_id)
        if campaign:
            lock(db, campaign)

    def begin(self, db: Transaction, site: Site, job: Job) -> CampaignWork:
        return CampaignWork(site, job, db.get_one(Campaign, job.campaign_id))

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        assert job.campaign_id is not None
        record(db, self.failure(actor=SERVER, subject=reason, campaign_id=job.campaign_id))


def enqueue_for_campaign(db: Transaction, kind: JobKind[CampaignWork], *, campaign_id: str) -> None:
    enqueue(db, kind, lane=campaign_id, campaign_id=campaign_id)
