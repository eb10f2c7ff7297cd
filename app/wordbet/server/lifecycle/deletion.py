"""Deleting a campaign that holds no team's work."""

from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignDeleted, DraftDeleted
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.arrivals import teams_with_arrivals
from wordbet.server.subjects.submissions.entries import has_entries
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.subjects.uploads.tables import Upload


def can_be_deleted(db: Transaction, campaign: Campaign) -> bool:
    arriving = teams_with_arrivals(db, campaign_id=campaign.id, until=now())
    return not arriving and not has_entries(db, campaign_id=campaign.id)


def delete_campaign(site: Site, *, campaign_id: str, actor: str) -> None:
    """Delete its rows, and then its files."""
    with site.transaction() as db:
        campaign = locked(db, Campaign, campaign_id)
        if not can_be_deleted(db, campaign):
            raise Conflict("A team has entered this campaign, so it cannot be deleted.")
        uploads = db.scalars(select(Upload).join(Team).where(Team.campaign_id == campaign_id)).all()
        event = DraftDeleted if campaign.state == "draft" else CampaignDeleted
        db.execute(delete(Campaign).where(Campaign.id == campaign_id))
        record(db, event(actor=actor, subject=campaign.slug))
    site.files.delete_folder(campaign.folder)
    for upload in uploads:
        site.files.delete_folder(upload.folder)
