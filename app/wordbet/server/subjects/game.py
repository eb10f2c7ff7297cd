"""A game, as hosting calls it. Hosting finds a campaign's with `game_of`, and imports no particular one."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from wordbet.base.arrays import Ints
from wordbet.betservice.protocol import Info
from wordbet.evaluation.paired_tests import Losses
from wordbet.game.scores import ScoreTable, Summary
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import Files
from wordbet.server.jobs.kinds import JobKind
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.submissions.runs import Step
from wordbet.server.subjects.submissions.tables import Results, Submission

# Where a run's bets come from. With `stored`, it scores again what an earlier run has left.
Way = Literal["upload", "service", "connected", "training", "stored"]
ItemOrder = Literal["id", "worst", "best"]


@dataclass(frozen=True)
class Drawing:
    """A campaign's material, stored but not yet its own."""

    # By role, the keys of the organizer's files and of those made from them.
    files: dict[str, str]
    # It has `warnings`, and what the game's part of the preview shows.
    preview: dict[str, Any]
    # With the seed, and with what an organizer's own items decide.
    settings: HostingSettings


class SecretText(NamedTuple):
    """A test, for the check that teams cannot look it up."""

    sentences: list[list[str]]
    # Teams are shown each sentence but for its last word.
    only_ends: bool


class ItemView(NamedTuple):
    """Which of a submission's items a page lists."""

    order: ItemOrder
    offset: int


@dataclass(frozen=True)
class Wording:
    """The game's words in hosting's messages, letters and pages."""

    # What a team is asked once, in its final run; and the plain noun for that.
    asked_once: str
    final_parts: str
    # What becomes of those that are missing at the release. It follows "they".
    if_missing: str
    # What a live entry must do to get the final run. It follows "that".
    final_ability: str
    # Whose scores are secret, where there is no private share.
    secret_part: str
    # The mark of a system that has no main score.
    without_main_score: str


class GamePages(ABC):
    """The game's parts of the dashboard. Each method gives the values that one of its templates needs."""

    # Pages find them under the game's name. docs/development.md lists those that it must hold.
    templates: Path
    # By the heading of a group in the form of settings: each setting's label.
    setting_labels: Mapping[str, Mapping[str, str]]
    # What the form for a new campaign proposes, instead of the defaults.
    proposed_settings: Mapping[str, Any]

    @abstractmethod
    def preview(self, site: Site, campaign: Campaign) -> dict[str, Any]:
        """Return what has been added to the drawing's preview since. The API gives it too."""

    @abstractmethod
    def review(self, site: Site, campaign: Campaign, offset: int) -> dict[str, Any]: ...

    @abstractmethod
    def analysis(self, site: Site, campaign: Campaign) -> dict[str, Any]: ...

    @abstractmethod
    def notices(
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, summary: Summary
    ) -> dict[str, Any]:
        """What stands above a submission's scores. Its team sees this before the release."""

    @abstractmethod
    def results(
        self, site: Site, campaign: Campaign, results: Results, share: Share, subset: str, view: ItemView
    ) -> dict[str, Any]:
        """What stands below them. It may reveal answers."""

    @abstractmethod
    def comparison(
        self, site: Site, campaign: Campaign, first: Results, second: Results, share: Share, subset: str
    ) -> dict[str, Any]: ...


class Game(ABC):
    """Whatever takes `db` works in its caller's transaction, in which the campaign or the submission is locked."""

    # As its settings' `game_name`.
    name: str
    scores: ScoreTable
    wording: Wording
    pages: GamePages
    job_kinds: Sequence[JobKind[Any]]

    # Its material

    # The roles of the files that an organizer may give, and of those that a new round takes from the last.
    sources: Sequence[str]
    inherited_sources: Sequence[str]
    # The roles of a drawing's files: what teams get at the opening; what stays secret; all that holds test text.
    items_role: str
    answers_role: str
    test_roles: Collection[str]

    @abstractmethod
    def draw(self, files: Files, campaign: Campaign, settings: HostingSettings, given: Mapping[str, Path]) -> Drawing:
        """Make the material from the campaign's sources, of which the scratch files `given` replace some."""

    @abstractmethod
    def follow_drawing(self, db: Transaction, campaign: Campaign) -> None:
        """The campaign has just been given new material."""

    @abstractmethod
    def check_change(self, campaign: Campaign, settings: HostingSettings, new_sources: Collection[str]) -> None:
        """Refuse settings that its sources, with these new ones, do not allow."""

    @abstractmethod
    def inherited_settings(self, rounds: Sequence[Campaign]) -> dict[str, Any]:
        """Return those of a new round's settings that are not simply the last round's."""

    @abstractmethod
    def store_shared_training(self, files: Files, campaign: Campaign) -> str:
        """Make the teams' copy of the training text for a campaign that has its material, and return its key."""

    @abstractmethod
    def secret_text(self, files: Files, keys: Mapping[str, str]) -> SecretText: ...

    @abstractmethod
    def published_text(self, files: Files, keys: Mapping[str, str]) -> list[list[str]]:
        """Return the words of each stretch of the test text that teams get at the opening."""

    @abstractmethod
    def scored_ids(self, campaign: Campaign, share: Share) -> Ints:
        """Return the ids of the share's items, but for the excluded ones."""

    # Its runs

    @abstractmethod
    def first_step(self, campaign: Campaign, way: Way) -> Step:
        """Return the job that begins a run, or refuse a way that this game does not take."""

    @abstractmethod
    def baseline_kinds(self) -> list[str]:
        """Return the kinds of model that the server can train for it."""

    @abstractmethod
    def check_model(self, files: Files, campaign: Campaign, info: Info, vocabulary_key: str) -> None:
        """Refuse a connected model that cannot play, before its entry would count as a failure."""

    @abstractmethod
    def can_run_final(self, submission: Submission) -> bool:
        """Tell whether a scored live entry can answer what a team is asked once."""

    @abstractmethod
    def enqueue_final_run(self, db: Transaction, campaign: Campaign, submission: Submission) -> None:
        """Queue what the final run still lacks, and never what it has answered. After release, only end it."""

    @abstractmethod
    def clean_up(self, db: Transaction) -> None:
        """Remove what abandoned runs have left, in any campaign."""

    # Its scores

    @abstractmethod
    def basis(self, campaign: Campaign) -> list[Any]:
        """Return, as JSON values, all that its material and its settings contribute to a summary."""

    @abstractmethod
    def visible_results(self, campaign: Campaign, results: Results, share: Share) -> Results:
        """Leave out what must not count in this share's scores yet."""

    @abstractmethod
    def summarise(self, site: Site, campaign: Campaign, batch: Sequence[Results], share: Share) -> list[dict[str, Any]]:
        """Return the summaries of visible results of one vocabulary, each with `share`, `signature` and `warnings`."""

    @abstractmethod
    def losses(self, site: Site, campaign: Campaign, batch: Sequence[Results], share: Share) -> list[Losses]:
        """Return each one's loss on each of the share's items, for the paired tests."""

    @abstractmethod
    def row_scores(self, campaign: Campaign, submission: Submission, summary: Summary) -> dict[str, Any]:
        """Return the scores that its table marks as `of_row`."""

    @abstractmethod
    def released_columns(self, campaign: Campaign, fact_columns: Sequence[str]) -> list[str]:
        """Return the columns of the leaderboard's CSV that must keep their places."""

    @abstractmethod
    def result_files(self, site: Site, campaign: Campaign, results: Results) -> Iterator[tuple[str, Iterable[bytes]]]:
        """Yield the name and the content of each file that the export of all submissions holds of one."""


_GAMES: dict[str, Game] = {}


def register(game: Game) -> None:
    """The wiring calls this once in each process."""
    _GAMES[game.name] = game


def all_games() -> list[Game]:
    return list(_GAMES.values())


def game_for(settings: HostingSettings) -> Game:
    return _GAMES[settings.game_name]


def game_of(campaign: Campaign) -> Game:
    return game_for(campaign.settings)
