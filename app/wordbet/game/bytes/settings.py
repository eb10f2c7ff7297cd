"""The byte game's settings."""

from typing import ClassVar, Literal, Self

from pydantic import BaseModel, Field, model_validator

from wordbet.game.bytes.passages import LEAST_PASSAGE_BYTES, USUAL_PASSAGE_BYTES, USUAL_PASSAGES
from wordbet.game.bytes.scores import BITS_PER_BYTE
from wordbet.game.dice import SEED_LIMIT
from wordbet.game.settings import GameSettings
from wordbet.text.names import Remark

_MOST_PASSAGES = 20_000
# The referee holds a run's tokens in memory, and a lab is sent a lane's whole past when it comes back.
_MOST_PASSAGE_BYTES = 1 << 16
_MOST_BYTES = 1 << 24


class PassageSettings(BaseModel):
    text_column: Remark | None = Field(None, description="The texts' column, where that is unclear.")
    domain_column: Remark | None = Field(None, description="By default `domain`, or else the sub-folder.")
    encoding: Remark | None = Field(None, description="The files' encoding, where it cannot be detected.")

    passages: int = Field(USUAL_PASSAGES, ge=2, le=_MOST_PASSAGES, description="Of both shares together.")
    passage_bytes: int = Field(
        USUAL_PASSAGE_BYTES, ge=LEAST_PASSAGE_BYTES, le=_MOST_PASSAGE_BYTES, description="The most bytes in a passage."
    )
    private_share: float = Field(0.5, ge=0, lt=1, description="Share of passages that a team reads only once.")
    practice: int = Field(0, ge=0, le=_MOST_PASSAGES, description="Further passages, which are published.")
    seed: int | None = Field(None, ge=0, lt=SEED_LIMIT, description="Random unless given; secret until release.")


class ByteSettings(PassageSettings, GameSettings):
    game: Literal["bytes"] = Field("bytes", description="Systems bet on the next byte or token of untouched text.")

    drawn_names: ClassVar[frozenset[str]] = frozenset(PassageSettings.model_fields)
    fixed_names: ClassVar[frozenset[str]] = drawn_names

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if not self.private_share:
            raise ValueError("private_share cannot be 0 in the byte game, since playing shows a team the text")
        if not 0 < self.private_count < self.passages:
            raise ValueError(f"a private share of {self.private_share} leaves one side without passages")
        if self.passages * self.passage_bytes > _MOST_BYTES:
            raise ValueError(f"passages times passage_bytes must be at most {_MOST_BYTES:,}")
        return self

    @property
    def private_count(self) -> int:
        return round(self.private_share * self.passages)

    @property
    def main_score(self) -> str:
        return BITS_PER_BYTE.name

    @property
    def item_count(self) -> int:
        return self.passages

    @property
    def has_final_run(self) -> bool:
        return True
