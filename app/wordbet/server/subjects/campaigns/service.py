"""Finding campaigns, and drawing their items again."""

from collections.abc import Sequence
from contextlib import ExitStack

from sqlalchemy import select

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.drawing import SOURCES, Drawing, draw
from wordbet.server.subjects.campaigns.report_job import CORPUS_REPORT
from wordbet.server.subjects.campaigns.settings import (
    SAMPLE_SETTINGS,
    CampaignSettings,
    parse_settings,
)
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING
from wordbet.server.subjects.campaigns.work import enqueue_for_campaign


def list_campaigns(db: Transaction) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def find_campaign(db: Transaction, *, slug: str) -> Campaign | None:
    return db.scalar(select(Campaign).where(Campaign.slug == slug))


def warnings_of(campaign: Campaign) -> list[str]:
    """Return what its organizers should know about its files."""
    warnings = list(campaign.preview["warnings"])
    if campaign.settings.share_training and SHARED_TRAINING not in campaign.files:
        warnings.append("`share_training` is set, but the campaign has no training text to share.")
    return warnings


def draw_again(site: Site, campaign: Campaign, settings: CampaignSettings, other_rounds: Sequence[Campaign]) -> Drawing:
    """Draw from the campaign's stored files, with other settings."""
    with ExitStack() as stack:
        sources = {role: stack.enter_context(site.files.local(key)) for role, key in _source_keys(campaign).items()}
        return draw(site.files, campaign, settings, sources, other_rounds)


def adopt_drawing(db: Transaction, campaign: Campaign, settings: CampaignSettings, drawing: Drawing) -> None:
    """Make these the campaign's items, and drop all that was about earlier ones."""
    drawn_settings = drawing.settings.model_dump(mode="json", include=set(SAMPLE_SETTINGS))
    campaign.stored_settings = parse_settings(settings.model_dump(mode="json") | drawn_settings).model_dump(mode="json")
    campaign.files = _source_keys(campaign) | drawing.files
    campaign.preview = drawing.preview
    campaign.exclusions = {}
    campaign.reference = None  # It was part of the old manifest.
    db.add(campaign)
    db.flush()
    if campaign.has_text:
        enqueue_for_campaign(db, CORPUS_REPORT, campaign_id=campaign.id)


def _source_keys(campaign: Campaign) -> dict[str, str]:
    return {role: key for role, key in campaign.files.items() if role in SOURCES}
