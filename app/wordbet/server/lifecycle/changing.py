"""Changing a campaign's settings, as far as its state allows, and what new dates cause."""

from typing import Any

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SettingsChanged
from wordbet.server.foundation.database import Transaction, now
from wordbet.server.foundation.refusals import Conflict, NeedsConfirming
from wordbet.server.foundation.site import Site
from wordbet.server.lifecycle.finals import finals_of
from wordbet.server.lifecycle.states import locked_as_dated, move_campaign, why_not_open_again
from wordbet.server.subjects.campaigns.drawing import NO_OWN_VOCABULARIES, Drawing
from wordbet.server.subjects.campaigns.series import other_rounds_of
from wordbet.server.subjects.campaigns.service import adopt_drawing, draw_again
from wordbet.server.subjects.campaigns.settings import (
    ARCHIVED,
    DATES,
    FIXED_SETTINGS,
    NOT_OVER,
    SAMPLE_SETTINGS,
    CampaignSettings,
    local_dates_in,
    parse_settings,
    refuse_backdating,
)
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING, SharedTraining, share_training
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.terms import honour_earlier_terms


def are_settings_fixed(db: Transaction, campaign: Campaign) -> bool:
    """Return whether it is too late to change `FIXED_SETTINGS`: somebody may have bet on these items."""
    if campaign.state != "draft":
        return True
    return db.scalar(select(Submission.id).where(Submission.campaign_id == campaign.id).limit(1)) is not None


def change_settings(
    site: Site, *, campaign: Campaign, changes: dict[str, Any], ask_first: bool, actor: str
) -> Campaign:
    """Apply some settings, and return the campaign as it now is. Those that shape the sample draw it again.

    With `ask_first`, a change that would move the campaign on is not made, and raises a question instead.
    """
    with site.transaction() as db:
        settings, changed = _checked_change(db, campaign, changes)
        other_rounds = other_rounds_of(db, campaign)
    # Drawing takes long, so it comes before the lock, and the change is checked again under it.
    drawing = draw_again(site, campaign, settings, other_rounds) if changed & SAMPLE_SETTINGS else None
    if drawing:
        _refuse_what_own_items_decide(settings, drawing, changed)
    shared = None
    if settings.share_training and not drawing and "share_training" in changed and "training" in campaign.files:
        shared = share_training(site.files, campaign, other_rounds)
    with site.transaction() as db:
        stored = locked_as_dated(db, campaign.id)
        if stored.files["items.jsonl"] != campaign.files["items.jsonl"]:
            raise Conflict("Another organizer has just drawn the items again. Look again, then retry.")
        before = stored.settings
        state_before = stored.state
        awaited_finalizing = finals_of(db, stored).awaits_finalizing
        settings, changed = _checked_change(db, stored, changes)
        stored.local_dates = [name for name in stored.local_dates if name not in changes] + local_dates_in(changes)
        if drawing:
            adopt_drawing(db, stored, settings, drawing)
        else:
            stored.stored_settings = settings.model_dump(mode="json")
        if "terms" in changed and before.terms:
            honour_earlier_terms(db, campaign=stored, earlier=before.terms)
        if shared:
            _adopt_shared_training(stored, shared)
        if changed:
            record(db, SettingsChanged(actor=actor, subject=", ".join(sorted(changed)), campaign_id=stored.id))
        if _is_meant_to_open_again(db, stored, before):
            _open_again(db, stored, actor)
        consequence = _consequence(stored, before, state_before, awaited_finalizing)
        if ask_first and consequence:
            raise NeedsConfirming(f"{consequence} Save anyway?")
    return stored


def _checked_change(db: Transaction, campaign: Campaign, changes: dict[str, Any]) -> tuple[CampaignSettings, set[str]]:
    """Return the new settings, and the names of those that differ."""
    old = campaign.settings
    values = dict(campaign.stored_settings)
    if "timezone" in changes and parse_settings({"timezone": changes["timezone"]}).timezone != old.timezone:
        for name in campaign.local_dates:
            values[name] = getattr(old, name).replace(tzinfo=None)
    settings = parse_settings(values | changes)
    refuse_backdating(settings, [name for name in DATES if name in changes and _is_new_date(old, settings, name)])
    before = old.model_dump(mode="json")
    after = settings.model_dump(mode="json")
    changed = {name for name in after if after[name] != before[name]}
    if changed & FIXED_SETTINGS and are_settings_fixed(db, campaign):
        names = ", ".join(sorted(changed & FIXED_SETTINGS))
        raise Conflict(f"These settings are fixed once a campaign has opened or has a baseline: {names}.")
    if settings.own_vocabularies and not campaign.has_text:
        raise Conflict(NO_OWN_VOCABULARIES)
    if old.archived and settings.archived and changed - {"unlisted"}:
        raise Conflict(ARCHIVED)
    if settings.archived and not (old.archived or _is_over(db, campaign, settings)):
        raise Conflict(NOT_OVER)
    return settings, changed


def _is_over(db: Transaction, campaign: Campaign, settings: CampaignSettings) -> bool:
    if campaign.state == "released":
        return True
    finals = finals_of(db, campaign)
    return finals.final and not (finals.waiting_for or finals.paused or settings.releases_at)


def _refuse_what_own_items_decide(wanted: CampaignSettings, drawing: Drawing, changed: set[str]) -> None:
    overruled = [
        name for name in sorted(changed - {"seed"}) if getattr(wanted, name) != getattr(drawing.settings, name)
    ]
    if overruled:
        raise Conflict(f"This campaign has its own items, which decide these settings: {', '.join(overruled)}.")


def _adopt_shared_training(campaign: Campaign, shared: SharedTraining) -> None:
    campaign.files = campaign.files | {SHARED_TRAINING: shared.key}
    warnings = dict.fromkeys([*campaign.preview["warnings"], *shared.warnings])
    campaign.preview = campaign.preview | {"warnings": list(warnings)}


def _is_new_date(before: CampaignSettings, after: CampaignSettings, name: str) -> bool:
    return getattr(before, name) != getattr(after, name)


def _is_meant_to_open_again(db: Transaction, campaign: Campaign, before: CampaignSettings) -> bool:
    after = campaign.settings
    if not (before.deadline and after.deadline and before.deadline < now() < after.deadline):
        return False
    if after.closes_at:
        return True
    # The deadline is the release date. Where the campaign must stay closed, the release can still be put off.
    was_closed_by_date = campaign.stored_state == "closed" and campaign.closed_at == before.deadline
    return was_closed_by_date and not why_not_open_again(db, campaign)


def _open_again(db: Transaction, campaign: Campaign, actor: str) -> None:
    if campaign.stored_state == "released":
        raise Conflict("The deadline cannot be extended: the answers have been released.")
    if campaign.stored_state == "closed":
        move_campaign(db, campaign_id=campaign.id, state="open", actor=actor)


def _consequence(
    campaign: Campaign, before: CampaignSettings, state_before: State, awaited_finalizing: bool
) -> str | None:
    """Say how the campaign's new settings move it on, if they do."""
    settings = campaign.settings
    state = campaign.state
    starts_finals = awaited_finalizing and settings.finals == "at_closing"
    was_release_due = state_before != "draft" and before.has_release_date_passed
    is_release_due = state == "closed" and settings.has_release_date_passed
    if is_release_due and (starts_finals or not was_release_due):
        return "The release date has passed, so the answers will be shown to every team. This cannot be undone."
    if state == "closed" and state_before != "closed":
        shows_finals = settings.has_secret_scores and settings.finals == "at_closing"
        return "The deadline has passed, so the campaign will close" + (
            " and show its final scores." if shows_finals else "."
        )
    if state == "open" and state_before == "draft":
        return (
            "The opening date has passed, so the campaign will be public at once, and its items can no longer change."
        )
    if state == "open" and state_before == "closed":
        return "The new deadline opens the campaign again."
    if starts_finals:
        return "The campaign is closed, so its final runs will start and its final scores will be shown."
    return None
