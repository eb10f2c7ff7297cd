from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import ForeignKey, String, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import Base, new_id, now
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import read_settings

State = Literal["draft", "open", "closed", "released"]
Share = Literal["public", "private"]


class Series(Base):
    """Campaigns that share their teams and a leaderboard. They are its rounds, in the order of their creation."""

    __tablename__ = "series"

    slug: Mapped[str] = mapped_column(unique=True)
    title: Mapped[str]
    description: Mapped[str]

    @property
    def place(self) -> Place:
        return Place(series_id=self.id)


class Announcement(Base):
    __tablename__ = "announcements"

    campaign_id: Mapped[str] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"), index=True)
    title: Mapped[str]
    text: Mapped[str]


class Campaign(Base):
    __tablename__ = "campaigns"

    slug: Mapped[str] = mapped_column(unique=True)
    series_id: Mapped[str | None] = mapped_column(ForeignKey("series.id"), index=True)
    stored_state: Mapped[State] = mapped_column(String, default="draft")
    closed_at: Mapped[datetime | None]
    # When an organizer let the finals begin, where they are by hand.
    finalized_at: Mapped[datetime | None]
    # The server has started a team's final run. A team's own early run does not count.
    final_runs_started: Mapped[bool] = mapped_column(default=False, server_default=false())
    final_at: Mapped[datetime | None]
    stored_settings: Mapped[dict[str, Any]]
    # The dates that were typed without a zone, and so follow `timezone`.
    local_dates: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    # Role (corpus, items.jsonl, manifest.json, ...) -> storage key
    files: Mapped[dict[str, Any]]
    preview: Mapped[dict[str, Any]]
    # Item id, as text -> the reason
    exclusions: Mapped[dict[str, Any]] = mapped_column(default=dict)
    reference: Mapped[str | None]
    outside_figures: Mapped[dict[str, Any]] = mapped_column(default=dict)

    series: Mapped[Series | None] = relationship(lazy="joined")

    @property
    def settings(self) -> HostingSettings:
        """The stored settings, parsed once for as long as they are not replaced."""
        if self.__dict__.get("_parsed_from") is not self.stored_settings:
            self._settings = read_settings(self.stored_settings)
            self._parsed_from = self.stored_settings
        return self._settings

    @property
    def title(self) -> str:
        return self.settings.title or self.slug

    @property
    def place(self) -> Place:
        return Place(campaign_id=self.id)

    @property
    def place_of_teams(self) -> Place:
        """Where its teams register: a round's do so with its series."""
        return Place(series_id=self.series_id) if self.series_id else self.place

    @property
    def has_text(self) -> bool:
        """Whether its items were drawn from a test text. Otherwise the organizer brought them."""
        return "corpus" in self.files

    @property
    def state(self) -> State:
        return self.state_at(now())

    @property
    def is_final(self) -> bool:
        """Whether nothing that a team does can change a score any more."""
        return self.final_at is not None

    @property
    def current_share(self) -> Share:
        """The share that scores come from now. Without a private share, the public one is everything."""
        return "private" if self.is_final and self.settings.private_share else "public"

    @property
    def has_shown_secret_scores(self) -> bool:
        return self.is_final and self.settings.has_secret_scores

    def state_at(self, moment: datetime) -> State:
        """Return the state at a recent moment. Dates hold to the instant, before the sweep stores what they cause."""
        state = self.stored_state
        settings = self.settings
        if state == "closed" and self.closed_at and moment < self.closed_at:
            return "open"
        if state == "draft" and settings.opens_at and settings.opens_at <= moment:
            state = "open"
        if state == "open" and settings.deadline and settings.deadline < moment:
            state = "closed"
        return state

    @property
    def folder(self) -> str:
        return f"campaigns/{self.id}"

    def store(self, files: Files, paths: Mapping[str, Path]) -> dict[str, str]:
        """Store scratch files under new keys, and return those by role."""
        keys = {role: self.new_key(role) for role in paths}
        for role, key in keys.items():
            files.put(key, paths[role])
        return keys

    def new_key(self, name: str) -> str:
        """Return an unused storage key in the campaign's folder."""
        return f"{self.folder}/{new_id()}-{name}"
