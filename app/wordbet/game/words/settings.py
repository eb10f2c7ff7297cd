"""The word game's settings. The defaults are those of the 1998 campaign."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, Field, field_validator, model_validator

from wordbet.base.errors import WordbetError
from wordbet.game.dice import SEED_LIMIT
from wordbet.game.settings import GameSettings
from wordbet.game.words.sampling import Sampling
from wordbet.game.words.summary import ScoreRules
from wordbet.text.context import LONGEST_HISTORY
from wordbet.text.languages import parse_language
from wordbet.text.names import Remark
from wordbet.text.normalisation import Normalisation

_MOST = 10_000_000
_DRAWN_NAMES = frozenset(
    {"items", "windows", "window_length", "window_sample", "practice", "sampling", "seed", "history"}
    | {"raw", "lowercase", "strip_punctuation", "encoding", "text_column", "domain_column", "vocabulary_size"}
    | {"add_answers"}
)


class SampleSettings(BaseModel):
    raw: str | None = Field(None, description="The texts are prose, not tokenised, in this language: en, fr, de, hi…")
    text_column: Remark | None = Field(None, description="The texts' column, where that is unclear.")
    domain_column: Remark | None = Field(
        None, description="Also score each domain that this column of the test names. `domain` takes sub-folders too."
    )
    lowercase: bool = Field(False, description="Fold case.")
    strip_punctuation: bool = Field(False, description="Remove punctuation tokens.")
    encoding: Remark | None = Field(None, description="The files' encoding, where it cannot be detected.")
    vocabulary_size: int = Field(20_000, ge=2, le=_MOST, description="For a vocabulary made from a training text.")
    add_answers: bool = Field(False, description="For your own items. Teams may tell which words were added.")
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

    @field_validator("raw")
    @classmethod
    def _read_language(cls, written: str | None) -> str | None:
        try:
            return None if written is None else parse_language(written)
        except WordbetError as error:
            raise ValueError(str(error).rstrip(".")) from None


class ScoreConstants(BaseModel):
    entropy_weight: float = Field(0.1, ge=0, le=1, description="λ of c_log and c_exp.")
    low_bet_bits: tuple[Annotated[int, Field(ge=1, le=1000)], ...] = Field(
        (5, 10, 15, 20), max_length=20, description="`low_bets` counts bets of at most 2^-n, for each n."
    )


class WordSettings(ScoreConstants, SampleSettings, GameSettings):
    game: Literal["words"] = Field("words", description="Systems bet on the next word of truncated sentences.")

    drawn_names: ClassVar[frozenset[str]] = _DRAWN_NAMES
    fixed_names: ClassVar[frozenset[str]] = _DRAWN_NAMES | {
        "top",
        "max_rank",
        "query_budget",
        "own_vocabularies",
        "private_share",
    }

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        shared_windows = 0 if self.samples_windows else self.windows
        for name, count in (("items", self.items), ("windows", shared_windows)):
            if self.private_share and count and not 0 < self.private_count(count) < count:
                raise ValueError(f"a private share of {self.private_share} leaves one side without {name}")
        return self

    def private_count(self, count: int) -> int:
        return round(self.private_share * count)

    @property
    def samples_windows(self) -> bool:
        """Whether window ranks are estimated. Every window is then secret, and counts in both shares."""
        return bool(self.windows and self.window_sample)

    @property
    def has_secret_scores(self) -> bool:
        return bool(self.private_share) or self.samples_windows

    @property
    def has_final_run(self) -> bool:
        """A team is asked about the secret windows only once."""
        return self.has_secret_scores and bool(self.windows)

    @property
    def item_count(self) -> int:
        return self.items

    @property
    def is_comparable(self) -> bool:
        return not self.own_vocabularies

    @property
    def count_keys(self) -> Mapping[str, Mapping[str, str]]:
        return {"low_bets": {str(bits): f"2^-{bits}" for bits in self.low_bet_bits}}

    @property
    def normalisation(self) -> Normalisation:
        return Normalisation(self.lowercase, self.strip_punctuation)

    @property
    def score_rules(self) -> ScoreRules:
        return ScoreRules(self.entropy_weight, self.low_bet_bits)

    @property
    def main_score(self) -> str:
        """Under own vocabularies, betting everything on `<unk>` would win on PP_Sh."""
        return "pp_adjusted" if self.own_vocabularies else "pp_sh"
