"""Creating campaigns, drawing their items again, and deleting drafts."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from sqlalchemy import delete, select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignCreated, DraftDeleted
from wordbet.server.foundation.database import Transaction, locked, new_id
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.drawing import SOURCES, Drawing, draw
from wordbet.server.subjects.campaigns.report_job import CORPUS_REPORT
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.work import enqueue_for_campaign


def list_campaigns(db: Transaction) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def find_campaign(db: Transaction, *, slug: str) -> Campaign | None:
    return db.scalar(select(Campaign).where(Campaign.slug == slug))


def create_campaign(
    site: Site, *, slug: str, settings: CampaignSettings, sources: Mapping[str, Path], actor: str
) -> Campaign:
    """Draw the items from the organizer's files, and store them as a draft."""
    with site.transaction() as db:
        if find_campaign(db, slug=slug):
            raise Conflict(f"There is already a campaign {slug!r}.")
    campaign = Campaign(id=new_id(), slug=slug)
    drawing = draw(site.files, campaign, settings, sources)
    campaign.files = {role: campaign.new_key(role) for role in sources}
    for role, key in campaign.files.items():
        site.files.put(key, sources[role])
    with site.transaction() as db:
        adopt_drawing(db, campaign, settings, drawing)
        record(db, CampaignCreated(actor=actor, subject=slug, campaign_id=campaign.id))
    return campaign


def draw_again(site: Site, campaign: Campaign, settings: CampaignSettings) -> Drawing:
    """Draw from the campaign's stored files, with other settings."""
    with ExitStack() as stack:
        sources = {role: stack.enter_context(site.files.local(key)) for role, key in _source_keys(campaign).items()}
        return draw(site.files, campaign, settings, sources)


def adopt_drawing(db: Transaction, campaign: Campaign, settings: CampaignSettings, drawing: Drawing) -> None:
    """Make these the campaign's items, and drop all that was about earlier ones."""
    campaign.stored_settings = settings.model_dump(mode="json") | {"seed": drawing.seed}
    campaign.files = _source_keys(campaign) | drawing.files
    campaign.preview = drawing.preview
    campaign.exclusions = {}
    campaign.reference = None  # It was part of the old manifest.
    db.add(campaign)
    db.flush()
    enqueue_for_campaign(db, CORPUS_REPORT, campaign_id=campaign.id)


def delete_draft(site: Site, *, campaign_id: str, actor: str) -> None:
    with site.transaction() as db:
        campaign = locked(db, Campaign, campaign_id)
        if campaign.state != "draft":
            raise Conflict("Only a draft can be deleted: this campaign may hold teams' work.")
        db.execute(delete(Campaign).where(Campaign.id == campaign_id))
        record(db, DraftDeleted(actor=actor, subject=campaign.slug))
    site.files.delete_folder(campaign.folder)


def _source_keys(campaign: Campaign) -> dict[str, str]:
    return {role: key for role, key in campaign.files.items() if role in SOURCES}
