"""How long a run waits for a connected model that has fallen silent."""

from datetime import datetime, timedelta

from wordbet.betservice.addresses import ServiceError
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.jobs.uptime import uptime_since
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.runs import RunWork

# A parked job is woken by its lab. It also looks by itself this often, to see whether it should give up.
PARKED_SECONDS = 60
# Time to get back into a cluster's queue.
_LONG_PATIENCE = timedelta(hours=24)
# Where others wait for the finals: as long as a service has, in all its attempts at one request.
_SHORT_PATIENCE = timedelta(minutes=12)


def require_patience(db: Transaction, work: RunWork, since: datetime) -> None:
    """Raise if the lab has been silent for too long. Only time in which it could have replied counts."""
    # Read again, as the campaign may have opened or closed since the job began.
    campaign = db.get_one(Campaign, work.campaign.id)
    submission = work.submission
    is_unofficial = submission.kind == "baseline" or submission.late
    if is_unofficial or (campaign.state == "open" and submission.final_run != "started"):
        if uptime_since(db, since) > _LONG_PATIENCE:
            raise ServiceError("No `wordbet connect` has answered for 24 hours.")
        return

    if campaign.state != "open":
        since = max(since, campaign.closed_at or now())
    if uptime_since(db, since) > _SHORT_PATIENCE:
        raise ServiceError("No `wordbet connect` has answered for 12 minutes.")
