"""Creating campaigns, and drawing their items again."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignCreated
from wordbet.server.foundation.database import Transaction, new_id, now
from wordbet.server.foundation.refusals import Conflict, NeedsConfirming
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.drawing import SOURCES, Drawing, draw
from wordbet.server.subjects.campaigns.report_job import CORPUS_REPORT
from wordbet.server.subjects.campaigns.settings import (
    DATES,
    CampaignSettings,
    local_dates_in,
    parse_settings,
    refuse_backdating,
)
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.campaigns.work import enqueue_for_campaign


def list_campaigns(db: Transaction) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def find_campaign(db: Transaction, *, slug: str) -> Campaign | None:
    return db.scalar(select(Campaign).where(Campaign.slug == slug))


def create_campaign(
    site: Site, *, slug: str, values: dict[str, Any], sources: Mapping[str, Path], ask_first: bool, actor: str
) -> Campaign:
    """Draw the items from the organizer's files, and store them as a draft with these values of its settings."""
    settings = parse_settings(values)
    refuse_backdating(settings, DATES)
    if ask_first and settings.opens_at and settings.opens_at <= now():
        raise NeedsConfirming("The opening date has passed, so the campaign will be public at once. Create it anyway?")
    with site.transaction() as db:
        if find_campaign(db, slug=slug):
            raise Conflict(f"There is already a campaign {slug!r}.")
    campaign = Campaign(id=new_id(), slug=slug, local_dates=local_dates_in(values))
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


def _source_keys(campaign: Campaign) -> dict[str, str]:
    return {role: key for role, key in campaign.files.items() if role in SOURCES}
