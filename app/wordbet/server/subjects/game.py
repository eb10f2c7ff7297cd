"""A game, as hosting calls it. Hosting finds a campaign's with `game_of`, and imports no particular one."""

# ruff: noqa: B027

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from wordbet.base.arrays import Ints
from wordbet.betservice.bets_on_tokens import PlayerInfo
from wordbet.betservice.protocol import Info
from wordbet.betservice.transport import Reply
from wordbet.evaluation.paired_tests import Losses
from wordbet.game.scores import ScoreTable, Summary
from wordbet.server.events.kinds import CampaignEvent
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
# What a connected model says of itself.
ModelInfo = Info | PlayerInfo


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


class Pairing(NamedTuple):
    """Two submissions that a page compares."""

    first: Results
    second: Results
    labels: tuple[str, str]
    share: Share
    subset: str
    # As their verdict has it.
    is_level: bool


class Question(NamedTuple):
    """A request to a connected model."""

    route: str
    media_type: str
    accept: str
    body: bytes


class OpenRequest(NamedTuple):
    id: str
    question: Question


@dataclass(frozen=True)
class Wording:
    """The game's words in hosting's messages, letters and pages."""

    # The game itself; what it scores, in the plural; and the parts of a test that a check for leaks counts.
    title: str
    items: str
    test_parts: str
    # How a team enters, in a sentence.
    way_in: str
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
    # In the audit log: the start of a final run.
    final_run_event: type[CampaignEvent]


def paging_of(offset: int, step: int, total: int) -> dict[str, Any]:
    """Return what the macro `pager` needs."""
    return {"offset": offset, "step": step, "more": total > offset + step}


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
        self, site: Site, campaign: Campaign, submission: Submission, share: Share, subset: str, view: ItemView
    ) -> dict[str, Any]:
        """What stands below them. It may reveal answers."""

    @abstractmethod
    def comparison(self, site: Site, campaign: Campaign, pairing: Pairing) -> dict[str, Any]:
        """What stands below the verdict. It may reveal answers."""


class Connections(ABC):
    """How a connected model is asked. Every call is safe to repeat, and a request's first reply counts."""

    @abstractmethod
    def admit(self, files: Files, campaign: Campaign, info: ModelInfo, vocabulary_key: str) -> dict[str, Any]:
        """Return what its entry keeps of `info`. Refuse a model that cannot play, before that counts as a failure."""

    @abstractmethod
    def ask_anew(self, db: Transaction, submission: Submission, info: ModelInfo) -> None:
        """The model has come back, perhaps changed. Its submission is locked, and still has the earlier `info`."""

    @abstractmethod
    def open_request(self, site: Site, submission_id: str) -> OpenRequest | None: ...

    @abstractmethod
    def largest_reply(self, site: Site, *, submission_id: str, request_id: str) -> int | None:
        """Return how many bytes the reply to a request may have, or None if no such reply is awaited."""

    @abstractmethod
    def take_reply(self, site: Site, *, submission_id: str, request_id: str, reply: Reply) -> OpenRequest | None:
        """Return the next request, if it is there already."""


class Game(ABC):
    """Whatever takes `db` works in its caller's transaction, in which the campaign or the submission is locked.

    A method that is not abstract is for what only some games have.
    """

    # As in its setting `game`.
    name: str
    scores: ScoreTable
    wording: Wording
    pages: GamePages
    connections: Connections
    job_kinds: Sequence[JobKind[Any]]
    # Whether a run shows its team the answers. An export then holds final runs, or one could go on in two places.
    shows_answers: bool = False

    # Its material

    # The roles of the files that an organizer may give, and of those that a new round takes from the last.
    sources: Sequence[str]
    inherited_sources: Sequence[str]
    # The roles of a drawing's files: what teams get at the opening; what stays secret; all that holds test text.
    items_role: str
    answers_role: str
    test_roles: Collection[str]
    # The name and the media type under which teams get the training text.
    shared_training_file: tuple[str, str]

    @abstractmethod
    def draw(
        self,
        files: Files,
        campaign: Campaign,
        settings: HostingSettings,
        given: Mapping[str, Path],
        other_rounds: Sequence[Campaign],
    ) -> Drawing:
        """Make the material from the campaign's sources, of which the scratch files `given` replace some."""

    def follow_drawing(self, db: Transaction, campaign: Campaign) -> None:
        """The campaign has just been given new material."""

    def check_change(self, campaign: Campaign, settings: HostingSettings, new_sources: Collection[str]) -> None:
        """Refuse settings that its sources, with these new ones, do not allow."""

    def inherited_settings(self, rounds: Sequence[Campaign]) -> dict[str, Any]:
        """Return those of a new round's settings that are not simply the last round's."""
        return {}

    @abstractmethod
    def store_shared_training(self, files: Files, campaign: Campaign) -> str:
        """Make the teams' copy of the training text for a campaign that has its material, and return its key."""

    @abstractmethod
    def read_shared_training(self, file: IO[str]) -> Iterator[str]:
        """Yield the text of the teams' copy, in parts."""

    @abstractmethod
    def secret_text(self, files: Files, keys: Mapping[str, str]) -> SecretText: ...

    @abstractmethod
    def published_text(self, files: Files, keys: Mapping[str, str]) -> list[list[str]]:
        """Return the words of each stretch of the test text that teams get at the opening."""

    @abstractmethod
    def scored_ids(self, campaign: Campaign, share: Share) -> Ints:
        """Return the ids of the share's items, but for the excluded ones."""

    @abstractmethod
    def private_count(self, campaign: Campaign) -> int:
        """Return how many items the private share has, with the excluded ones."""

    # Its runs

    @abstractmethod
    def first_step(self, campaign: Campaign, way: Way) -> Step:
        """Return the job that begins a run, or refuse a way that this game does not take."""

    @abstractmethod
    def baseline_kinds(self) -> list[str]:
        """Return the kinds of model that the server can train for it."""

    @abstractmethod
    def is_own_kind(self, kind: str) -> bool:
        """Tell whether a KIND of `wordbet train` plays it."""

    def can_run_final(self, submission: Submission) -> bool:
        """Tell whether a scored live entry can answer what a team is asked once."""
        return True

    @abstractmethod
    def enqueue_final_run(self, db: Transaction, campaign: Campaign, submission: Submission) -> None:
        """Queue what the final run still lacks, and never what it has answered. After release, only end it."""

    def clean_up(self, db: Transaction) -> None:
        """Remove what abandoned runs have left, in any campaign."""

    # Its scores

    @abstractmethod
    def basis(self, campaign: Campaign) -> list[Any]:
        """Return, as JSON values, all that its material and its settings contribute to a summary."""

    def has_share(self, results: Results, share: Share) -> bool:
        """Tell whether they cover this share. All cover the public one, whose scores then stand in."""
        return True

    def common_share(self, all_results: Iterable[Results], wanted: Share) -> Share:
        """Return the wanted share if they all cover it, and else the public one."""
        return wanted if all(self.has_share(results, wanted) for results in all_results) else "public"

    def visible_results(self, campaign: Campaign, results: Results, share: Share) -> Results:
        """Leave out what must not count in this share's scores yet."""
        return results

    @abstractmethod
    def summarise(self, site: Site, campaign: Campaign, batch: Sequence[Results], share: Share) -> list[dict[str, Any]]:
        """Return the summaries of visible results of one vocabulary, each with `share`, `signature` and `warnings`."""

    @abstractmethod
    def losses(
        self, site: Site, campaign: Campaign, batch: Sequence[Results], share: Share, domain: str | None
    ) -> list[Losses]:
        """Return each one's loss on each of the share's items, or on those of one domain, for the paired tests."""

    @abstractmethod
    def row_scores(self, campaign: Campaign, submission: Submission, summary: Summary) -> dict[str, Any]:
        """Return the scores that its table marks as `of_row`."""

    def released_columns(self, campaign: Campaign, fact_columns: Sequence[str]) -> list[str]:
        """Return the columns of the leaderboard's CSV that must keep their places."""
        return []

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
    return _GAMES[settings.game]


def game_of(campaign: Campaign) -> Game:
    return game_for(campaign.settings)
