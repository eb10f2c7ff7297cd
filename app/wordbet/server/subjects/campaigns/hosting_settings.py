"""What an organizer can set, whatever the game: the page, dates, quotas and fact sheets."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from wordbet.base.errors import WordbetError
from wordbet.game.settings import GameSettings
from wordbet.server.foundation.database import now
from wordbet.server.subjects.campaigns.dates import is_wall_clock, parse_moment, show_moment, time_zones, zone_key
from wordbet.text.names import Name, Prose, Remark, find_lookalike

_MOST = 10_000_000
DATES = ("opens_at", "closes_at", "releases_at")
# A date further back than this is a slip of the pen.
_LONGEST_BACKDATING = timedelta(days=1)
ARCHIVED = "This campaign is archived, so it takes no changes. An organizer can take it out of the archive."
FREE_IN_ARCHIVE = frozenset({"archived", "unlisted"})
NOT_OVER = "Only a campaign that is over can be archived: released, or final with no run or release date to come."
# A new round does not take these from the last one: they say where that round stands, or would give its items away.
NOT_INHERITED = frozenset({"seed", *DATES, "announced", "paused", "archived"})


class Question(BaseModel):
    """A question of the fact sheet. One with choices divides the leaderboard into tracks."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: Name
    choices: tuple[Name, ...] = Field((), max_length=30, description="Without any, the answer is free text.")

    @field_validator("choices")
    @classmethod
    def _check_choices(cls, choices: tuple[str, ...]) -> tuple[str, ...]:
        _require_distinct(choices)
        return choices

    def allows(self, answer: str | None) -> bool:
        return answer in self.choices if self.choices else bool(answer)


def _require_distinct(names: Sequence[str]) -> None:
    for place, name in enumerate(names):
        if find_lookalike(name, names[:place]):
            raise ValueError(f"{name!r} is there twice")


class About(BaseModel):
    title: Remark = Field("", description="Shown instead of the slug.")
    description: str = Field("", max_length=20_000, description="For the labs, in Markdown.")
    terms: Prose = Field("", description="In Markdown. A team accepts them before it can download or submit.")
    contact: Remark = Field("", description="Whom labs may ask. It is public; an address here gets requests to join.")

    @field_validator("terms")
    @classmethod
    def _drop_blank_terms(cls, terms: str) -> str:
        return terms if terms.strip() else ""


class Rules(BaseModel):
    timezone: str = Field("UTC", description="Of dates and daily quotas, such as Europe/Paris or AoE.")
    opens_at: datetime | None = Field(None, description="With no time, the start of that day.")
    closes_at: datetime | None = Field(None, description="The deadline. With no time, the end of that day.")
    releases_at: datetime | None = Field(None, description="With no time, the end of that day.")
    finals: Literal["at_closing", "by_hand"] = Field(
        "at_closing", description="With `by_hand`, final runs and final scores wait until an organizer finalizes."
    )
    paused: bool = Field(False, description="Refuse submissions for now.")
    announced: bool = Field(False, description="Show the draft to everyone, so that labs can join before it opens.")
    unlisted: bool = Field(False, description="Leave it off the front page. Its link still works.")
    archived: bool = Field(False, description="Once it is over: take no more changes, and move it to the archive.")
    share_training: bool = Field(False, description="Teams may download the training text.")
    late_entries: bool = Field(False, description="After closing, take entries that stand apart from the order.")
    questions: tuple[Question, ...] = Field(
        (), max_length=20, description="For each system's fact sheet. A question with choices gives tracks."
    )
    join_requests: bool = Field(True, description="Labs may ask to join.")
    leaderboard: Literal["public", "teams", "hidden"] = Field("public", description="Who sees the leaderboard.")
    total_quota: int | None = Field(20, ge=1, le=_MOST, description="Submissions per team.")
    daily_quota: int | None = Field(None, ge=1, le=_MOST, description="Submissions per team and day.")
    daily_failures: int = Field(50, ge=1, le=_MOST, description="Failed or cancelled submissions per team and day.")

    @field_validator("questions", mode="before")
    @classmethod
    def _require_a_list(cls, questions: object) -> object:
        if not isinstance(questions, list | tuple) or any(isinstance(each, str) for each in questions):
            raise ValueError('write a list such as [{"name": "Data", "choices": ["small", "any"]}, {"name": "Hours"}]')
        return questions

    @field_validator("questions")
    @classmethod
    def _check_questions(cls, questions: tuple[Question, ...]) -> tuple[Question, ...]:
        _require_distinct([question.name for question in questions])
        return questions

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        key = zone_key(name)
        if key not in time_zones():
            raise ValueError("is not a time zone such as UTC, AoE or Europe/Paris")
        return key

    @field_validator(*DATES, mode="before")
    @classmethod
    def _read_moment(cls, written: object, info: ValidationInfo) -> datetime | None:
        if written in (None, ""):
            return None
        zone = ZoneInfo(info.data.get("timezone", "UTC"))
        return parse_moment(written, zone, end_of_day=info.field_name != "opens_at")

    @model_validator(mode="after")
    def _check_order_of_dates(self) -> Self:
        dates = filter(None, (self.opens_at, self.closes_at, self.releases_at))
        if any(earlier > later for earlier, later in pairwise(dates)):
            raise ValueError("opens_at, closes_at and releases_at must come in that order")
        return self

    @property
    def deadline(self) -> datetime | None:
        """A dated release closes a campaign that has no deadline of its own."""
        return self.closes_at or self.releases_at

    @property
    def has_release_date_passed(self) -> bool:
        return self.releases_at is not None and self.releases_at < now()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class HostingSettings(Rules, About, GameSettings):
    """A campaign's settings, as far as hosting may read them."""


def local_dates_in(values: dict[str, Any]) -> list[str]:
    """Return the names of the dates that are typed without a zone."""
    return [name for name in DATES if is_wall_clock(values.get(name))]


def refuse_backdating(settings: HostingSettings, new_names: Collection[str]) -> None:
    """Refuse a new date that would end the campaign at once, and lies too far back to be meant."""
    for name, action in (("closes_at", "close"), ("releases_at", "release")):
        moment = getattr(settings, name)
        if name in new_names and moment and moment < now() - _LONGEST_BACKDATING:
            raise WordbetError(
                f"{name} is {show_moment(moment, settings.zone)}, more than a day ago. Check its year. "
                f"To {action} the campaign now, use the control room, `wordbet campaign {action}` or POST /{action}."
            )
