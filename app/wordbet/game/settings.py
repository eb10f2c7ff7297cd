"""What hosting may know of a game's settings. In JSON, they stand flat beside those of hosting."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel, ConfigDict


class GameSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # Changing one of these draws the material again.
    drawn_names: ClassVar[frozenset[str]]
    # These cannot change once the campaign has opened or has a submission.
    fixed_names: ClassVar[frozenset[str]]

    if TYPE_CHECKING:
        # Every game has these fields, with its own defaults and descriptions.
        game: str = ""
        seed: int | None = None
        private_share: float = 0

    @property
    @abstractmethod
    def main_score(self) -> str:
        """The name of the score that orders the leaderboard."""

    @property
    @abstractmethod
    def item_count(self) -> int:
        """Of both shares together. Items have the ids from 1 to this."""

    @property
    @abstractmethod
    def has_final_run(self) -> bool:
        """Whether there is anything that a team is asked only once."""

    @property
    def has_secret_scores(self) -> bool:
        """Whether some scores show only once the results are final."""
        return bool(self.private_share)

    @property
    def is_comparable(self) -> bool:
        """If False, systems may bring their own vocabularies, and only the main score compares between them."""
        return True

    @property
    def count_keys(self) -> Mapping[str, Mapping[str, str]]:
        """For each score of the format `counts`: the key of each count, by the ending of its column's name."""
        return {}
