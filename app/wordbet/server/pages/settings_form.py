"""A campaign's settings as form fields."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

from wordbet.server.subjects.campaigns.settings import FIXED_SETTINGS, CampaignSettings

# (heading, whether it starts unfolded) -> setting -> label
GROUPS = {
    ("About", True): {
        "title": "Title",
        "description": "Description",
        "terms": "Terms",
        "contact": "Contact",
        "announced": "Announced",
        "unlisted": "Unlisted",
        "archived": "Archived",
    },
    ("Text", True): {
        "raw": "Raw prose in",
        "vocabulary_size": "Vocabulary size",
        "encoding": "Encoding",
        "text_column": "Text column",
        "lowercase": "Lower case",
        "strip_punctuation": "No punctuation",
        "own_vocabularies": "Own vocabularies",
        "share_training": "Share the training text",
    },
    ("Items", True): {
        "items": "Items",
        "top": "Words in a list",
        "history": "History",
        "private_share": "Private share",
        "practice": "Practice items",
        "sampling": "Sampling",
        "seed": "Seed",
    },
    ("Dates", True): {
        "timezone": "Time zone",
        "opens_at": "Opens",
        "closes_at": "Closes",
        "releases_at": "Released",
        "finals": "Final results",
    },
    ("Rules", True): {
        "total_quota": "Total quota",
        "daily_quota": "Daily quota",
        "daily_failures": "Daily failures",
        "leaderboard": "Leaderboard",
        "unknown_words": "Words outside the vocabulary",
        "join_requests": "Requests to join",
        "late_entries": "Late entries",
        "paused": "Paused",
        "questions": "Questions",
    },
    ("Windows", True): {
        "windows": "Windows",
        "window_length": "Window length",
        "window_sample": "Window sample",
        "max_rank": "Highest rank",
        "query_budget": "Query budget",
    },
    ("Constants", False): {"entropy_weight": "Weight of entropy", "low_bet_bits": "Low-bet thresholds"},
}
PROPOSED = CampaignSettings(private_share=0.5, finals="by_hand", windows=100, window_sample=256, practice=100)
_OWN_CONTROLS = {"description": "prose", "terms": "prose", "questions": "questions"}
_SCHEMA = CampaignSettings.model_json_schema()["properties"]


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


def form_groups(
    settings: CampaignSettings, *, fixed: bool, without: Collection[str] = ()
) -> list[tuple[str, bool, list[FormField]]]:
    return [
        (
            heading,
            unfolded,
            [_field(name, label, settings, fixed) for name, label in labels.items() if name not in without],
        )
        for (heading, unfolded), labels in GROUPS.items()
    ]


def _field(name: str, label: str, settings: CampaignSettings, fixed: bool) -> FormField:
    schema = _SCHEMA[name]
    # An optional setting is "any of" its own shape and null.
    shape = schema.get("anyOf", [schema])[0]
    control = _OWN_CONTROLS.get(name) or _control_for(shape)
    value = getattr(settings, name)
    if control == "moment":
        value = _day_and_time(value)
    elif control == "questions":
        value = "\n".join(" | ".join([question.name, *question.choices]) for question in value)
    return FormField(
        name=name,
        label=label,
        hint=schema["description"].replace("`", ""),
        control=control,
        choices=shape.get("enum", []),
        optional="anyOf" in schema,
        value=value,
        fixed=fixed and name in FIXED_SETTINGS,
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
