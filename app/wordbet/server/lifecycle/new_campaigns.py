"""Creating a campaign: on its own, or as the next round of a series."""

import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignCreated
from wordbet.server.foundation.database import Transaction, new_id, now
from wordbet.server.foundation.refusals import Conflict, NeedsConfirming
from wordbet.server.foundation.site import Site
from wordbet.server.lifecycle.leaks import add_warnings, transaction_without_leaks
from wordbet.server.lifecycle.logged_settings import logged_settings
from wordbet.server.subjects.campaigns.catalogue import find_campaign, warnings_of
from wordbet.server.subjects.campaigns.hosting_settings import (
    DATES,
    NOT_INHERITED,
    NOT_OVER,
    HostingSettings,
    local_dates_in,
    refuse_backdating,
)
from wordbet.server.subjects.campaigns.series import other_rounds_of, rounds_of
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.game import Drawing, Game, game_for, game_of
from wordbet.server.subjects.teams.memberships import enter_every_round


def inherited_settings(rounds: Sequence[Campaign]) -> dict[str, Any]:
    """Return the last round's settings, as far as they suit a new one."""
    values = {name: value for name, value in rounds[-1].stored_settings.items() if name not in NOT_INHERITED}
    return values | game_of(rounds[-1]).inherited_settings(rounds)


def create_campaign(
    site: Site,
    *,
    slug: str,
    values: dict[str, Any],
    sources: Mapping[str, Path],
    series: Series | None,
    ask_first: bool,
    actor: str,
) -> Campaign:
    """Draw the items from the organizer's files, and store them as a draft with these values of its settings.

    A round takes the settings, the vocabulary and the training text that are not given from the last one.
    """
    with site.transaction() as db:
        if find_campaign(db, slug=slug):
            raise Conflict(f"There is already a campaign {slug!r}.")
        rounds = rounds_of(db, series_id=series.id) if series else []
    _require_same_game(rounds, values.get("game"))
    settings = _checked_settings(inherited_settings(rounds) | values if rounds else values, ask_first)
    game = game_for(settings)
    require_own_sources(game, sources)
    series_id = series.id if series else None
    campaign = Campaign(id=new_id(), slug=slug, series_id=series_id, files={}, local_dates=local_dates_in(values))
    with site.files.scratch() as folder:
        if rounds:
            sources = {**sources, **_copy_missing_files(site, rounds[-1], sources, folder)}
        drawing = game.draw(site.files, campaign, settings, sources, rounds)
    with transaction_without_leaks(site, campaign, game, drawing.files) as (db, warnings):
        _require_same_game(other_rounds_of(db, campaign), game.name)
        campaign.series = db.get_one(Series, series.id) if series else None
        adopt_drawing(db, campaign, settings, drawing)
        add_warnings(campaign, warnings)
        if series:
            enter_every_round(db, series_id=series.id)
        chosen = logged_settings(campaign.settings, settings.model_dump(exclude_defaults=True))
        record(db, CampaignCreated(actor=actor, subject=slug, new=chosen, campaign_id=campaign.id))
    return campaign


def adopt_drawing(db: Transaction, campaign: Campaign, settings: HostingSettings, drawing: Drawing) -> None:
    """Make this the campaign's material, and drop all that was about any earlier one."""
    drawn_settings = drawing.settings.model_dump(mode="json", include=set(settings.drawn_names))
    campaign.stored_settings = parse_settings(settings.model_dump(mode="json") | drawn_settings).model_dump(mode="json")
    campaign.files = drawing.files
    campaign.preview = drawing.preview
    campaign.exclusions = {}
    db.add(campaign)
    db.flush()
    game_of(campaign).follow_drawing(db, campaign)


def preview_of(site: Site, campaign: Campaign) -> dict[str, Any]:
    """Return what an organizer checks before the opening."""
    return campaign.preview | {"warnings": warnings_of(campaign)} | game_of(campaign).pages.preview(site, campaign)


def require_own_sources(game: Game, given: Collection[str]) -> None:
    if strangers := [role for role in given if role not in game.sources]:
        raise WordbetError(
            f"The {game.wording.title} takes no `{strangers[0]}`. Its files are: {', '.join(game.sources)}."
        )


def _require_same_game(rounds: Sequence[Campaign], game_name: object) -> None:
    if rounds and game_name not in (None, rounds[-1].settings.game):
        raise Conflict(f"A series has one game, and this one plays the {game_of(rounds[-1]).wording.title}.")


def _checked_settings(values: dict[str, Any], ask_first: bool) -> HostingSettings:
    settings = parse_settings(values)
    refuse_backdating(settings, DATES)
    if settings.archived:
        raise WordbetError(NOT_OVER)
    if ask_first and settings.opens_at and settings.opens_at <= now():
        raise NeedsConfirming("The opening date has passed, so the campaign will be public at once. Create it anyway?")
    return settings


def _copy_missing_files(site: Site, last_round: Campaign, given: Mapping[str, Path], folder: Path) -> dict[str, Path]:
    """Copies, since each campaign's files go where it goes."""
    copies = {}
    for role in game_of(last_round).inherited_sources:
        if role in last_round.files and role not in given:
            with site.files.local(last_round.files[role]) as stored:
                copies[role] = shutil.copyfile(stored, folder / role)
    return copies
