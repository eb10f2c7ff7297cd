"""What an organizer can set. The defaults are those of the 1998 campaign."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator, model_validator

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.formats.sample.draw import SamplePlan
from wordbet.game.dice import SEED_LIMIT
from wordbet.game.words.sampling import Sampling
from wordbet.game.words.summary import ScoreRules
from wordbet.server.foundation.database import now
from wordbet.server.subjects.campaigns.dates import is_wall_clock, parse_moment, show_moment, time_zones, zone_key
from wordbet.text.context import LONGEST_HISTORY
from wordbet.text.languages import parse_language
from wordbet.text.names import Name, Prose, Remark, find_lookalike
from wordbet.text.normalisation import Normalisation

# Changing one of these draws the items again.
SAMPLE_SETTINGS = frozenset(
    {"items", "windows", "window_length", "window_sample", "practice", "sampling", "seed", "history"}
    | {"raw", "lowercase", "strip_punctuation", "encoding", "text_column", "vocabulary_size"}
)
# These cannot change once the campaign has opened or has a submission.
FIXED_SETTINGS = SAMPLE_SETTINGS | {"top", "max_rank", "query_budget", "own_vocabularies", "private_share"}
_MOST = 10_000_000
DATES = ("opens_at", "closes_at", "releases_at")
# A date further back than this is a slip of the pen.
_LONGEST_BACKDATING = timedelta(days=1)


ARCHIVED = "This campaign is archived, so it takes no changes. An organizer can take it out of the archive."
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


class CampaignSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    title: Remark = Field("", description="Shown instead of the slug.")
    description: str = Field("", max_length=20_000, description="For the labs, in Markdown.")
    terms: Prose = Field("", description="In Markdown. A team accepts them before it can download or submit.")
    contact: Remark = Field("", description="Whom labs may ask. It is public; an address here gets requests to join.")

    raw: str | None = Field(None, description="The texts are prose, not tokenised, in this language: en, fr, de, hi…")
    text_column: Remark | None = Field(None, description="The texts' column, where that is unclear.")
    lowercase: bool = Field(False, description="Fold case.")
    strip_punctuation: bool = Field(False, description="Remove punctuation tokens.")
    encoding: Remark | None = Field(None, description="The files' encoding, where it cannot be detected.")
    vocabulary_size: int = Field(20_000, ge=2, le=_MOST, description="For a vocabulary made from a training text.")
    own_vocabularies: bool = Field(False, description="Each system may bring its own vocabulary.")

    items: int = Field(10_000, ge=1, le=_MOST, description="Number of items.")
    top: int = Field(5_000, ge=1, le=_MOST, description="Longest list.")
    history: int = Field(0, ge=0, le=LONGEST_HISTORY, description="Earlier sentences shown with each item and window.")
    sampling: Sampling = Field("token", description="`sentence` is the paper's, and favours short sentences.")
    seed: int | None = Field(None, ge=0, lt=SEED_LIMIT, description="Random unless given; secret until release.")
    practice: int = Field(0, ge=0, le=_MOST, description="Number of practice items, published with their answers.")
    private_share: float = Field(0, ge=0, lt=1, description="Share of items and windows kept for the final scores.")
    unknown_words: Literal["refuse", "fold"] = Field("refuse", description="`fold` adds outside words' bets to <unk>.")

    windows: int = Field(0, ge=0, le=_MOST, description="Number of windows, for endpoints and baselines.")
    window_length: int = Field(2, ge=1, le=5, description="Words in a window.")
    window_sample: int = Field(
        0, ge=0, le=4096, description="Estimate each rank from about this many first words. 0 is the exact search."
    )
    max_rank: int = Field(7_000_000, ge=1, le=5 * _MOST, description="A higher window rank is censored.")
    query_budget: int = Field(50_000, ge=1, le=_MOST, description="Most paths expanded for one window.")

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

    entropy_weight: float = Field(0.1, ge=0, le=1, description="λ of c_log and c_exp.")
    low_bet_bits: tuple[Annotated[int, Field(ge=1, le=1000)], ...] = Field(
        (5, 10, 15, 20), max_length=20, description="`low_bets` counts bets of at most 2^-n, for each n."
    )

    @field_validator("terms")
    @classmethod
    def _drop_blank_terms(cls, terms: str) -> str:
        return terms if terms.strip() else ""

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
    def _check_together(self) -> Self:
        dates = filter(None, (self.opens_at, self.closes_at, self.releases_at))
        if any(earlier > later for earlier, later in pairwise(dates)):
            raise ValueError("opens_at, closes_at and releases_at must come in that order")
        shared_windows = 0 if self.samples_windows else self.windows
        for name, count in (("items", self.items), ("windows", shared_windows)):
            if self.private_share and count and not 0 < self.private_count(count) < count:
                raise ValueError(f"a private share of {self.private_share} leaves one side without {name}")
        return self

    @field_validator("raw")
    @classmethod
    def _read_language(cls, written: str | None) -> str | None:
        try:
            return None if written is None else parse_language(written)
        except WordbetError as error:
            raise ValueError(str(error).rstrip(".")) from None

    def private_count(self, count: int) -> int:
        return round(self.private_share * count)

    @property
    def samples_windows(self) -> bool:
        """Whether window ranks are estimated. Every window is then secret, and counts in both shares."""
        return bool(self.windows and self.window_sample)

    @property
    def has_secret_scores(self) -> bool:
        """Whether some scores show only once the results are final."""
        return bool(self.private_share) or self.samples_windows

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

    @property
    def normalisation(self) -> Normalisation:
        return Normalisation(self.lowercase, self.strip_punctuation)

    @property
    def plan(self) -> SamplePlan:
        return SamplePlan(
            items=self.items,
            windows=self.windows,
            window_length=self.window_length,
            practice=self.practice,
            sampling=self.sampling,
            seed=self.seed,
            history=self.history,
            practice_windows=self.samples_windows,
        )

    @property
    def score_rules(self) -> ScoreRules:
        return ScoreRules(self.entropy_weight, self.low_bet_bits)

    @property
    def main_score(self) -> str:
        """What orders the leaderboard. Under own vocabularies, betting everything on `<unk>` would win on PP_Sh."""
        return "pp_adjusted" if self.own_vocabularies else "pp_sh"


def parse_settings(values: dict[str, Any]) -> CampaignSettings:
    try:
        settings = CampaignSettings.model_validate(values)
        # As they will be read back, so that nothing is stored that cannot be.
        return CampaignSettings.model_validate(settings.model_dump(mode="json"))
    except ValidationError as error:
        raise WordbetError(f"Wrong settings: {describe_invalid(error)}") from None


def local_dates_in(values: dict[str, Any]) -> list[str]:
    """Return the names of the dates that are typed without a zone."""
    return [name for name in DATES if is_wall_clock(values.get(name))]


def refuse_backdating(settings: CampaignSettings, new_names: Collection[str]) -> None:
    """Refuse a new date that would end the campaign at once, and lies too far back to be meant."""
    for name, action in (("closes_at", "close"), ("releases_at", "release")):
        moment = getattr(settings, name)
        if name in new_names and moment and moment < now() - _LONGEST_BACKDATING:
            raise WordbetError(
                f"{name} is {show_moment(moment, settings.zone)}, more than a day ago. Check its year. "
                f"To {action} the campaign now, use the control room, `wordbet campaign {action}` or POST /{action}."
            )
