from datetime import datetime
from typing import Any, Literal

from sqlalchemy import String
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.campaigns.settings import CampaignSettings
from wordbet.server.database import Base, new_id, now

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
        cached = self.__dict__.get("_settings")
        if cached is None or cached[0] is not self.stored_settings:
            cached = self.stored_settings, CampaignSettings.model_validate(self.stored_settings)
            self.__dict__["_settings"] = cached
        return cached[1]

    @property
    def title(self) -> str:
        return self.settings.title or self.slug

    @property
    def state(self) -> State:
        return self.state_at(now())

    def state_at(self, moment: datetime) -> State:
        """Opening and closing dates hold to the instant, without waiting for the sweep to store them."""
        state, settings = self.stored_state, self.settings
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
        return f"{self.folder}/{new_id()}-{name}"
