"""Finding campaigns, and giving them their items."""

from sqlalchemy import select

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.email_addresses import contact_warnings
from wordbet.server.subjects.campaigns.drawing import Drawing
from wordbet.server.subjects.campaigns.jobs import enqueue_for_campaign
from wordbet.server.subjects.campaigns.report_job import CORPUS_REPORT
from wordbet.server.subjects.campaigns.settings import (
    SAMPLE_SETTINGS,
    CampaignSettings,
    parse_settings,
)
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING


def list_campaigns(db: Transaction) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def find_campaign(db: Transaction, *, slug: str) -> Campaign | None:
    return db.scalar(select(Campaign).where(Campaign.slug == slug))


def warnings_of(campaign: Campaign) -> list[str]:
    """Return what its organizers should know about its files and its contact."""
    warnings = list(campaign.preview["warnings"])
    if campaign.settings.share_training and SHARED_TRAINING not in campaign.files:
        warnings.append("`share_training` is set, but the campaign has no training text to share.")
    return warnings + contact_warnings(campaign.settings.contact)


def adopt_drawing(db: Transaction, campaign: Campaign, settings: CampaignSettings, drawing: Drawing) -> None:
    """Make these the campaign's items, and drop all that was about earlier ones."""
    drawn_settings = drawing.settings.model_dump(mode="json", include=set(SAMPLE_SETTINGS))
    campaign.stored_settings = parse_settings(settings.model_dump(mode="json") | drawn_settings).model_dump(mode="json")
    campaign.files = drawing.files
    campaign.preview = drawing.preview
    campaign.exclusions = {}
    campaign.reference = None  # It was part of the old manifest.
    db.add(campaign)
    db.flush()
    if campaign.has_text:
        enqueue_for_campaign(db, CORPUS_REPORT, campaign_id=campaign.id)
