"""Changing a campaign's settings, as far as its state allows."""

from typing import Any

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SettingsChanged
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.site import Site
from wordbet.server.lifecycle.states import store_dated_state
from wordbet.server.subjects.campaigns.service import adopt_drawing, draw_again
from wordbet.server.subjects.campaigns.settings import FIXED_SETTINGS, SAMPLE_SETTINGS, CampaignSettings, parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission


def are_settings_fixed(db: Transaction, campaign: Campaign) -> bool:
    """Return whether it is too late to change `FIXED_SETTINGS`: somebody may have bet on these items."""
    if campaign.state != "draft":
        return True
    return db.scalar(select(Submission.id).where(Submission.campaign_id == campaign.id).limit(1)) is not None


def change_settings(site: Site, *, campaign: Campaign, changes: dict[str, Any], actor: str) -> Campaign:
    """Apply some settings, and return the campaign as it now is. Those that shape the sample draw it again."""
    with site.transaction() as db:
        settings, changed = _checked_change(db, campaign, changes)
    # Drawing takes long, so it comes before the lock, and the change is checked again under it.
    drawing = draw_again(site, campaign, settings) if changed & SAMPLE_SETTINGS else None
    with site.transaction() as db:
        stored = locked(db, Campaign, campaign.id)
        if stored.files["items.jsonl"] != campaign.files["items.jsonl"]:
            raise Conflict("Another organizer has just drawn the items again. Look again, then retry.")
        # A deadline that has passed stays passed, even if it now moves.
        store_dated_state(db, campaign=stored)
        settings, changed = _checked_change(db, stored, changes)
        if drawing:
            adopt_drawing(db, stored, settings, drawing)
        else:
            stored.stored_settings = settings.model_dump(mode="json")
        if changed:
            record(db, SettingsChanged(actor=actor, subject=", ".join(sorted(changed)), campaign_id=stored.id))
    return stored


def _checked_change(db: Transaction, campaign: Campaign, changes: dict[str, Any]) -> tuple[CampaignSettings, set[str]]:
    """Return the new settings, and the names of those that differ."""
    settings = parse_settings(campaign.stored_settings | changes)
    before = campaign.settings.model_dump(mode="json")
    after = settings.model_dump(mode="json")
    changed = {name for name in after if after[name] != before[name]}
    if changed & FIXED_SETTINGS and are_settings_fixed(db, campaign):
        names = ", ".join(sorted(changed & FIXED_SETTINGS))
        raise Conflict(f"These settings are fixed once a campaign has opened or has a baseline: {names}.")
    return settings, changed
