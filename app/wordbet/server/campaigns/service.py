"""Creating, changing and deleting campaigns."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wordbet.server.audit.service import record
from wordbet.server.campaigns.drawing import SOURCES, Drawing, draw
from wordbet.server.campaigns.settings import FIXED_SETTINGS, SAMPLE_SETTINGS, CampaignSettings, parse_settings
from wordbet.server.campaigns.states import store_dated_state
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock, new_id
from wordbet.server.jobs.service import enqueue
from wordbet.server.refusals import Conflict
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission


def list_campaigns(db: Session) -> list[Campaign]:
    return list(db.scalars(select(Campaign).order_by(Campaign.created_at.desc())))


def require_free_slug(db: Session, *, slug: str) -> None:
    if db.scalar(select(Campaign.id).where(Campaign.slug == slug)):
        raise Conflict(f"There is already a campaign {slug!r}.")


def create_campaign(
    site: Site, *, slug: str, settings: CampaignSettings, sources: Mapping[str, Path], actor: str
) -> Campaign:
    with site.transaction() as db:
        require_free_slug(db, slug=slug)
    campaign = Campaign(id=new_id(), slug=slug)
    drawing = draw(site.files, campaign, settings, sources)
    campaign.files = {role: campaign.new_key(role) for role in sources}
    for role, key in campaign.files.items():
        site.files.put(key, sources[role])
    with site.transaction() as db:
        _adopt(db, campaign, settings, drawing)
        record(db, actor=actor, action="created campaign", subject=slug, campaign_id=campaign.id)
    return campaign


def change_settings(site: Site, *, campaign: Campaign, changes: dict[str, Any], actor: str) -> Campaign:
    """Apply some settings. Those that shape the sample draw it again, before the campaign is locked."""
    with site.transaction() as db:
        settings, changed = _checked_change(db, campaign, changes)
    drawing = _draw_again(site, campaign, settings) if changed & SAMPLE_SETTINGS else None
    with site.transaction() as db:
        drawn_from, campaign = campaign.files["items.jsonl"], db.get_one(Campaign, campaign.id)
        lock(db, campaign)
        if campaign.files["items.jsonl"] != drawn_from:
            raise Conflict("Another organizer has just drawn the items again. Look again, then retry.")
        # A deadline that has passed stays passed, even if it now moves.
        store_dated_state(db, campaign=campaign)
        settings, changed = _checked_change(db, campaign, changes)
        if drawing:
            _adopt(db, campaign, settings, drawing)
        else:
            campaign.stored_settings = settings.model_dump(mode="json")
        if changed:
            record(db, actor=actor, action="changed", subject=", ".join(sorted(changed)), campaign_id=campaign.id)
    return campaign


def delete_draft(site: Site, *, campaign: Campaign, actor: str) -> None:
    with site.transaction() as db:
        campaign = db.get_one(Campaign, campaign.id)
        lock(db, campaign)
        if campaign.state != "draft":
            raise Conflict("Only a draft can be deleted: this campaign may hold teams' work.")
        db.execute(delete(Campaign).where(Campaign.id == campaign.id))
        record(db, actor=actor, action="deleted draft", subject=campaign.slug)
    site.files.delete_folder(campaign.folder)


def _checked_change(db: Session, campaign: Campaign, changes: dict[str, Any]) -> tuple[CampaignSettings, set[str]]:
    settings = parse_settings(campaign.stored_settings | changes)
    before = campaign.settings.model_dump(mode="json")
    changed = {name for name, value in settings.model_dump(mode="json").items() if value != before[name]}
    has_submissions = db.scalar(select(Submission.id).where(Submission.campaign_id == campaign.id).limit(1))
    if changed & FIXED_SETTINGS and (campaign.state != "draft" or has_submissions):
        names = ", ".join(sorted(changed & FIXED_SETTINGS))
        raise Conflict(f"These settings are fixed once a campaign has opened or has a baseline: {names}.")
    return settings, changed


def _draw_again(site: Site, campaign: Campaign, settings: CampaignSettings) -> Drawing:
    with ExitStack() as stack:
        stored = {role: key for role, key in campaign.files.items() if role in SOURCES}
        sources = {role: stack.enter_context(site.files.local(key)) for role, key in stored.items()}
        return draw(site.files, campaign, settings, sources)


def _adopt(db: Session, campaign: Campaign, settings: CampaignSettings, drawing: Drawing) -> None:
    campaign.stored_settings = settings.model_dump(mode="json") | {"seed": drawing.seed}
    campaign.files = {role: key for role, key in campaign.files.items() if role in SOURCES} | drawing.files
    campaign.preview = drawing.preview
    campaign.exclusions = {}
    campaign.reference = None  # It was part of the old manifest.
    db.add(campaign)
    db.flush()
    enqueue(db, kind="corpus-report", campaign_id=campaign.id)
