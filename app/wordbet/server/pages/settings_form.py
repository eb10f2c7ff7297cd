"""A campaign's settings as form fields."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

from wordbet.server.subjects.campaigns.hosting_settings import FREE_IN_ARCHIVE, HostingSettings
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.game import Game, game_for

_ABOUT = {
    "title": "Title",
    "description": "Description",
    "terms": "Terms",
    "contact": "Contact",
    "announced": "Announced",
    "unlisted": "Unlisted",
    "archived": "Archived",
}
_DATES = {
    "timezone": "Time zone",
    "opens_at": "Opens",
    "closes_at": "Closes",
    "releases_at": "Released",
    "finals": "Final results",
}
_LIMITS = {
    "total_quota": "Total quota",
    "daily_quota": "Daily quota",
    "daily_failures": "Daily failures",
    "leaderboard": "Leaderboard",
}
_ENTRIES = {
    "join_requests": "Requests to join",
    "late_entries": "Late entries",
    "paused": "Paused",
    "questions": "Questions",
}
# Fields of other forms that stored messages speak of.
_OTHER_FIELDS = {"corpus": "Test text", "training": "Training text", "scale": "Bets are given as"}
# The heading of the group that starts folded.
_FOLDED = "Constants"
_OWN_CONTROLS = {"description": "prose", "terms": "prose", "questions": "questions"}


@dataclass(frozen=True)
class FormField:
    name: str
    label: str
    hint: str
    control: str  # choice, moment, boolean, integer, number, array, string, prose or questions
    choices: list[str]
    optional: bool
    value: Any
    fixed: bool


def proposed_settings(game_name: str) -> HostingSettings:
    """Return what the form for a new campaign starts with."""
    game = game_for(parse_settings({"game": game_name}))
    return parse_settings({"game": game_name, "finals": "by_hand", **game.pages.proposed_settings})


def labels_by_heading(game: Game) -> dict[str, Mapping[str, str]]:
    """Return the label of every setting, in the form's order.

    A game's first two groups are of its text and its items. It may add to the rules, and any further groups come last.
    """
    of_game = game.pages.setting_labels
    _, of_items, *_ = of_game
    shared: dict[str, Mapping[str, str]] = {
        "About": _ABOUT,
        "Text": {**of_game["Text"], "share_training": "Share the training text"},
        of_items: of_game[of_items],
        "Dates": _DATES,
        "Rules": {**_LIMITS, **of_game.get("Rules", {}), **_ENTRIES},
    }
    return shared | {heading: labels for heading, labels in of_game.items() if heading not in shared}


def labels_in_messages(game: Game) -> dict[str, str]:
    """Return what a page calls each name that the server's messages use."""
    of_settings = {name: label for labels in labels_by_heading(game).values() for name, label in labels.items()}
    return of_settings | _OTHER_FIELDS


def form_groups(
    settings: HostingSettings, *, fixed: bool, without: Collection[str] = ()
) -> list[tuple[str, bool, list[FormField]]]:
    """Return each group's heading, whether it starts unfolded, and its fields."""
    schemas = settings.model_json_schema()["properties"]
    groups = []
    for heading, labels in labels_by_heading(game_for(settings)).items():
        fields = [
            _field(name, label, schemas[name], settings, fixed) for name, label in labels.items() if name not in without
        ]
        groups.append((heading, heading != _FOLDED, fields))
    return groups


def _field(name: str, label: str, schema: dict[str, Any], settings: HostingSettings, fixed: bool) -> FormField:
    # An optional setting is "any of" its own shape and null.
    shape = schema.get("anyOf", [schema])[0]
    control = _OWN_CONTROLS.get(name) or _control_for(shape)
    value = getattr(settings, name)
    if control == "moment":
        value = _day_and_time(value)
    elif control == "questions":
        value = "\n".join(" | ".join([question.name, *question.choices]) for question in value)
    is_frozen = settings.archived and name not in FREE_IN_ARCHIVE
    return FormField(
        name=name,
        label=label,
        hint=schema["description"].replace("`", ""),
        control=control,
        choices=shape.get("enum", []),
        optional="anyOf" in schema,
        value=value,
        fixed=is_frozen or (fixed and name in settings.fixed_names),
    )


def _control_for(shape: dict[str, Any]) -> str:
    if "enum" in shape:
        return "choice"
    return "moment" if shape.get("format") == "date-time" else shape["type"]


def _day_and_time(moment: datetime | None) -> tuple[str, str]:
    """The end of a day is shown as it was given: without a time."""
    if moment is None:
        return "", ""
    time_of_day = "" if moment.time() == time.max else f"{moment:%H:%M}"
    return f"{moment:%Y-%m-%d}", time_of_day
