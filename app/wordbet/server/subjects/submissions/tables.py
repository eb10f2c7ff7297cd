from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, String, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.events.kinds import About
from wordbet.server.foundation.database import Base
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.subjects.teams.tables import System

Status = Literal["queued", "running", "scored", "failed", "cancelled"]
Kind = Literal["upload", "endpoint", "baseline"]
Removal = Literal["withdrawn", "disqualified"]
ACTIVE = ("queued", "running")


@dataclass(frozen=True)
class Results:
    """Where one run's results are stored: all that scores need to know of a submission. Only its game reads them."""

    submission_id: str
    vocabulary_key: str
    rows_key: str
    windows_key: str | None
    of_baseline: bool


class Submission(Base):
    __tablename__ = "submissions"
    __table_args__ = (UniqueConstraint("team_id", "idempotency_key"),)

    campaign_id: Mapped[str] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"), index=True)
    team_id: Mapped[str] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    system_id: Mapped[str] = mapped_column(ForeignKey("systems.id", ondelete="CASCADE"), index=True)
    kind: Mapped[Kind] = mapped_column(String)
    status: Mapped[Status] = mapped_column(String, default="queued")
    # Grows with each rescore; jobs carry the number of their run.
    run: Mapped[int] = mapped_column(default=0)
    uses_quota: Mapped[bool] = mapped_column(default=True)
    # A live entry has been asked something from which it can learn, which uses quota whatever happens next.
    expanded: Mapped[bool] = mapped_column(default=False)
    # It came after closing, so it stands apart, and nothing waits for it.
    late: Mapped[bool] = mapped_column(default=False, server_default=false())
    # Why it is on no leaderboard. It keeps its status, its scores and its use of quota.
    removed: Mapped[Removal | None] = mapped_column(String)
    # The reason that was given for its latest removal or restoring.
    ruling: Mapped[str | None]
    idempotency_key: Mapped[str | None]
    # What was sent: reading options and checksum; a URL; a connected model's /info; or a kind of model and its options.
    source: Mapped[dict[str, Any]]
    secret: Mapped[str | None]
    # It had a secret, which its campaign's archive left out.
    secret_lost: Mapped[bool] = mapped_column(default=False, server_default=false())
    # Set on the one live entry of a team that gets its final run. Started with no job left, that run is paused.
    final_run: Mapped[Literal["started", "ended"] | None] = mapped_column(String)
    # Its final run has paused and gone on, so the results no longer wait for it.
    was_resumed: Mapped[bool] = mapped_column(default=False, server_default=false())
    # Its unfinished final run was exported, and may go on at another server. Only an organizer lets it go on here.
    exported: Mapped[bool] = mapped_column(default=False, server_default=false())
    predicted_perplexity: Mapped[float | None]
    # The upload, or the baseline's model.
    file_key: Mapped[str | None]
    # When the file of a failed or cancelled upload is removed.
    file_expires_at: Mapped[datetime | None]
    # Its vocabulary, or its tokenizer. Empty if it has neither.
    vocabulary_key: Mapped[str]
    # Its results; and its window ranks, or in the byte game its results on the private share.
    rows_key: Mapped[str | None]
    windows_key: Mapped[str | None]
    error: Mapped[str | None]
    finished_at: Mapped[datetime | None]

    system: Mapped[System] = relationship(lazy="joined", innerjoin=True)

    @property
    def about(self) -> About:
        return About(id=self.id, team=self.system.team.name, system=self.system.name)

    @property
    def has_results(self) -> bool:
        """Whether any run was scored. Its results stand during a later run, and if that one fails."""
        return self.rows_key is not None

    @property
    def is_held(self) -> bool:
        return self.exported and self.final_run == "started"

    @property
    def is_connected(self) -> bool:
        """Whether its model fetches the worker's requests, as `wordbet connect` does. It may be a baseline."""
        return bool(self.source.get("connected"))

    @property
    def is_live(self) -> bool:
        """Whether the server asks for its bets: it is a service, or a connected model."""
        return self.kind == "endpoint" or self.is_connected

    @property
    def results(self) -> Results:
        if self.rows_key is None:
            raise Conflict(f"Submission {self.id} has no scores: it is {self.status}.")
        return self.results_at(self.rows_key, self.windows_key)

    def results_at(self, rows_key: str, windows_key: str | None) -> Results:
        return Results(self.id, self.vocabulary_key, rows_key, windows_key, of_baseline=self.kind == "baseline")


class Arrival(Base):
    """An upload on its way from its last byte, at `created_at`, to its submission."""

    __tablename__ = "arrivals"

    team_id: Mapped[str] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime]
