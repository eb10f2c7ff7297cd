"""Changing a campaign's settings and texts, as far as its state allows, and what new dates cause."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SettingsChanged, TextsReplaced
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import Conflict, NeedsConfirming
from wordbet.server.foundation.site import Site
from wordbet.server.lifecycle.finals import finals_of
from wordbet.server.lifecycle.leaks import Leaks, add_warnings, leaks_of, transaction_without_leaks
from wordbet.server.lifecycle.logged_settings import logged_settings
from wordbet.server.lifecycle.new_campaigns import adopt_drawing, require_own_sources
from wordbet.server.lifecycle.new_dates import follow_new_dates, newly_typed_dates
from wordbet.server.lifecycle.states import (
    locked_as_dated,
    releases_set_off,
    why_opening_leaks,
)
from wordbet.server.subjects.baselines.entries import delete_baselines, delete_models
from wordbet.server.subjects.campaigns.hosting_settings import (
    ARCHIVED,
    DATES,
    FREE_IN_ARCHIVE,
    NOT_OVER,
    HostingSettings,
    local_dates_in,
    refuse_backdating,
)
from wordbet.server.subjects.campaigns.series import other_rounds_of
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign, State
from wordbet.server.subjects.campaigns.training import SHARED_TRAINING, handed_out
from wordbet.server.subjects.game import Drawing, game_of
from wordbet.server.subjects.submissions.tables import ACTIVE, Submission
from wordbet.server.subjects.teams.terms import honour_earlier_terms

_HOW_TO_FREE = "Remove the baselines that are scored or under way, in the control room or with `remove-baseline`."


@dataclass(frozen=True)
class _NewFiles:
    """What a change has stored before it takes any lock: a whole drawing, or only the teams' training text."""

    keys: dict[str, str]
    drawing: Drawing | None = None


def are_settings_fixed(db: Transaction, campaign: Campaign) -> bool:
    """Return whether it is too late to change `fixed_names`, or the texts: somebody may have bet on these items.

    A baseline that failed or was cancelled has no bets.
    """
    if campaign.state != "draft":
        return True
    may_have_bets = (Submission.kind != "baseline") | Submission.rows_key.is_not(None) | Submission.status.in_(ACTIVE)
    query = select(Submission.id).where(Submission.campaign_id == campaign.id, may_have_bets)
    return db.scalar(query.limit(1)) is not None


def change_campaign(
    site: Site,
    *,
    campaign: Campaign,
    changes: dict[str, Any],
    texts: Mapping[str, Path],
    ask_first: bool,
    actor: str,
) -> Campaign:
    """Apply some settings and replace some texts, all or nothing, and return the campaign as it now is.

    Texts, and settings that shape the sample, draw it again.
    With `ask_first`, a change that would move it or another round on is not made, and raises a question instead.
    """
    with site.transaction() as db:
        settings, changed = _checked_change(db, campaign, changes, texts)
    # Drawing takes long, so it comes before the lock, and the change is checked again under it.
    new_files = _make_files(site, campaign, settings, changed, texts)
    drawing = new_files.drawing if new_files else None
    # New dates may open it. A new drawing has a check of its own.
    may_open = not drawing and not changes.keys().isdisjoint([*DATES, "timezone"])
    leaks = leaks_of(site, campaign) if may_open else Leaks()
    set_off = _releases_set_off(site, campaign, new_files, changed) if ask_first else []
    with _transaction(site, campaign, new_files) as (db, warnings):
        if not leaks.lock_series(db, campaign):
            raise Conflict("A round of this series has just changed. Look again, then retry.")
        if drawing:
            _refuse_what_own_items_decide(settings, drawing, changed)
        stored = locked_as_dated(db, campaign.id)
        _require_same_texts(stored, campaign, with_training=bool(new_files) or "share_training" in changed)
        before = stored.settings
        state_before = stored.state
        awaited_finalizing = finals_of(db, stored).awaits_finalizing
        settings, changed = _checked_change(db, stored, changes, texts)
        stored.local_dates = [name for name in stored.local_dates if name not in changes] + local_dates_in(changes)
        _adopt(db, stored, settings, new_files)
        if new_files:
            add_warnings(stored, warnings)
        # Only failed and cancelled ones are left, and a rescore would mix what they kept with the new items.
        dropped = delete_baselines(db, campaign=stored, actor=actor) if texts or changed & settings.fixed_names else []
        if "terms" in changed and before.terms:
            honour_earlier_terms(db, campaign=stored, earlier=before.terms)
        if texts:
            record(db, TextsReplaced(actor=actor, subject=", ".join(sorted(texts)), campaign_id=stored.id))
        if changed:
            _record_change(db, stored, before, changed, actor)
        follow_new_dates(db, stored, before=before, typed=changes, leaks=leaks, actor=actor)
        opens_now = state_before == "draft" and stored.state != "draft"
        if opens_now and (leak := why_opening_leaks(db, stored, leaks)):
            raise Conflict(leak)
        consequences = [_consequence(stored, before, state_before, awaited_finalizing), *map(_set_off_warning, set_off)]
        if ask_first and any(consequences):
            raise NeedsConfirming(" ".join([*filter(None, consequences), "Save anyway?"]))
    delete_models(site, dropped)
    return stored


def _record_change(db: Transaction, campaign: Campaign, before: HostingSettings, changed: set[str], actor: str) -> None:
    event = SettingsChanged(
        actor=actor,
        subject=", ".join(sorted(changed)),
        old=logged_settings(before, changed),
        new=logged_settings(campaign.settings, changed),
        campaign_id=campaign.id,
    )
    record(db, event)


def _make_files(
    site: Site, campaign: Campaign, settings: HostingSettings, changed: set[str], texts: Mapping[str, Path]
) -> _NewFiles | None:
    game = game_of(campaign)
    if texts or changed & settings.drawn_names:
        with site.transaction() as db:
            other_rounds = other_rounds_of(db, campaign)
        drawing = game.draw(site.files, campaign, settings, texts, other_rounds)
        return _NewFiles(drawing.files, drawing)
    if settings.share_training and "share_training" in changed and "training" in campaign.files:
        return _NewFiles(campaign.files | {SHARED_TRAINING: game.store_shared_training(site.files, campaign)})
    return None


def _releases_set_off(site: Site, campaign: Campaign, new_files: _NewFiles | None, changed: set[str]) -> list[str]:
    if new_files:
        return releases_set_off(site, campaign, new_files.keys)
    if "share_training" in changed:
        unshared = {role: key for role, key in campaign.files.items() if role != SHARED_TRAINING}
        return releases_set_off(site, campaign, unshared)
    return []


def _set_off_warning(slug: str) -> str:
    return f"The release of {slug} is due, and will then show its answers to every team. This cannot be undone."


@contextmanager
def _transaction(
    site: Site, campaign: Campaign, new_files: _NewFiles | None
) -> Iterator[tuple[Transaction, list[str]]]:
    """A change that makes no file can give nothing away."""
    if new_files:
        keys = new_files.keys | handed_out(campaign)
        with transaction_without_leaks(site, campaign, game_of(campaign), keys) as checked:
            yield checked
    else:
        with site.transaction() as db:
            yield db, []


def _require_same_texts(stored: Campaign, seen: Campaign, *, with_training: bool) -> None:
    """Refuse a change that was prepared for other texts than the campaign has by now."""
    items_role = game_of(stored).items_role
    if stored.files[items_role] != seen.files[items_role]:
        raise Conflict("Another organizer has just drawn the items again. Look again, then retry.")
    if with_training and _training_of(stored) != _training_of(seen):
        raise Conflict("The training text, or who may have it, has just changed. Look again, then retry.")


def _training_of(campaign: Campaign) -> tuple[object, ...]:
    return campaign.files.get("training"), campaign.settings.share_training, handed_out(campaign)


def _adopt(db: Transaction, campaign: Campaign, settings: HostingSettings, new_files: _NewFiles | None) -> None:
    """Give the campaign its new settings and files. It keeps each training text that teams may have."""
    copies = handed_out(campaign)
    if new_files and new_files.drawing:
        adopt_drawing(db, campaign, settings, new_files.drawing)
    else:
        campaign.stored_settings = settings.model_dump(mode="json")
    files = campaign.files | copies
    if not settings.share_training:
        files.pop(SHARED_TRAINING, None)
    elif new_files and SHARED_TRAINING in new_files.keys:
        files[SHARED_TRAINING] = new_files.keys[SHARED_TRAINING]
    campaign.files = files


def _checked_change(
    db: Transaction, campaign: Campaign, changes: dict[str, Any], texts: Mapping[str, Path]
) -> tuple[HostingSettings, set[str]]:
    """Return the new settings, and the names of those that differ."""
    old = campaign.settings
    if changes.get("game", old.game) != old.game:
        raise Conflict("A campaign keeps its game. Create another one for the other game.")
    require_own_sources(game_of(campaign), texts)
    values = dict(campaign.stored_settings)
    if "timezone" in changes and parse_settings({"timezone": changes["timezone"]}).timezone != old.timezone:
        for name in campaign.local_dates:
            values[name] = getattr(old, name).replace(tzinfo=None)
    settings = parse_settings(values | changes)
    refuse_backdating(settings, newly_typed_dates(old, settings, changes))
    before = old.model_dump(mode="json")
    after = settings.model_dump(mode="json")
    changed = {name for name in after if after[name] != before[name]}
    if (texts or changed & settings.fixed_names) and are_settings_fixed(db, campaign):
        raise Conflict(_why_fixed(campaign, [*sorted(texts), *sorted(changed & settings.fixed_names)]))
    game_of(campaign).check_change(campaign, settings, texts)
    if old.archived and settings.archived and changed - FREE_IN_ARCHIVE:
        raise Conflict(ARCHIVED)
    if settings.archived and not (old.archived or _is_over(db, campaign, settings)):
        raise Conflict(NOT_OVER)
    return settings, changed


def _why_fixed(campaign: Campaign, names: list[str]) -> str:
    reason = f"These are fixed once a campaign has opened or has a baseline: {', '.join(names)}."
    return f"{reason} {_HOW_TO_FREE}" if campaign.state == "draft" else reason


def _is_over(db: Transaction, campaign: Campaign, settings: HostingSettings) -> bool:
    if campaign.state == "released":
        return True
    finals = finals_of(db, campaign)
    return finals.final and not (finals.waiting_for or finals.paused or settings.releases_at)


def _refuse_what_own_items_decide(wanted: HostingSettings, drawing: Drawing, changed: set[str]) -> None:
    overruled = [
        name for name in sorted(changed - {"seed"}) if getattr(wanted, name) != getattr(drawing.settings, name)
    ]
    if overruled:
        raise Conflict(f"This campaign has its own items, which decide these settings: {', '.join(overruled)}.")


def _consequence(
    campaign: Campaign, before: HostingSettings, state_before: State, awaited_finalizing: bool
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
