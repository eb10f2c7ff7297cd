from datetime import datetime
from typing import Any, Literal

from sqlalchemy import String
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base, new_id, now
from wordbet.server.subjects.campaigns.settings import CampaignSettings

State = Literal["draft", "open", "closed", "released"]


class Campaign(Base):
    __tablename__ = "campaigns"

    slug: Mapped[str] = mapped_column(unique=True)
    stored_state: Mapped[State] = mapped_column(String, default="draft")
    closed_at: Mapped[datetime | None]
    stored_settings: Mapped[dict[str, Any]]
    # Role (corpus, items.jsonl, manifest.json, ...) -> storage key
    files: Mapped[dict[str, Any]]
    preview: Mapped[dict[str, Any]]
    # Item id, as text -> the reason
    exclusions: Mapped[dict[str, Any]] = mapped_column(default=dict)
    reference: Mapped[str | None]
    outside_figures: Mapped[dict[str, Any]] = mapped_column(default=dict)

    @property
    def settings(self) -> CampaignSettings:
        """The stored settings, parsed once for as long as they are not replaced."""
        if self.__dict__.get("_parsed_from") is not self.stored_settings:
            self._settings = CampaignSettings.model_validate(self.stored_settings)
            self._parsed_from = self.stored_settings
        return self._settings

    @property
    def title(self) -> str:
        return self.settings.title or self.slug

    @property
    def state(self) -> State:
        return self.state_at(now())

    def state_at(self, moment: datetime) -> State:
        """Return the state at a recent moment. Dates hold to the instant, before the sweep stores what they cause."""
        state = self.stored_state
        settings = self.settings
        if state == "closed" and self.closed_at and moment < self.closed_at:
            return "open"
        if state == "draft" and settings.opens_at and settings.opens_at <= moment:
            state = "open"
        if state == "open" and settings.closes_at and settings.closes_at < moment:
            state = "closed"
        return state

    @property
    def folder(self) -> str:
        return f"campaigns/{self.id}"

    def new_key(self, name: str) -> str:
        """Return an unused storage key in the campaign's folder."""
        return f"{self.folder}/{new_id()}-{name}"
