from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint, true
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.foundation.database import Base


class Organizer(Base):
    __tablename__ = "organizers"

    name: Mapped[str] = mapped_column(unique=True)
    # Empty for an account that came with an imported campaign, until its password is reset.
    password_hash: Mapped[str]
    # Manages the site, and every campaign on it.
    administrator: Mapped[bool] = mapped_column(default=True, server_default=true())
    email: Mapped[str] = mapped_column(default="", server_default="")


class Appointment(Base):
    """Makes an account an organizer of one campaign, or of a series and all its rounds."""

    __tablename__ = "appointments"
    __table_args__ = (UniqueConstraint("organizer_id", "campaign_id"), UniqueConstraint("organizer_id", "series_id"))

    organizer_id: Mapped[str] = mapped_column(ForeignKey("organizers.id", ondelete="CASCADE"))
    campaign_id: Mapped[str | None] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"))
    series_id: Mapped[str | None] = mapped_column(ForeignKey("series.id", ondelete="CASCADE"))


class Token(Base):
    """An API token with no owner comes from `wordbet admin token`, and acts as an administrator."""

    __tablename__ = "tokens"

    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]  # api, session, setup, recovery or join
    organizer_id: Mapped[str | None] = mapped_column(ForeignKey("organizers.id", ondelete="CASCADE"))
    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"), index=True)
    registration_id: Mapped[str | None] = mapped_column(ForeignKey("registrations.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[datetime | None]

    organizer: Mapped[Organizer | None] = relationship(lazy="joined")

    @hybrid_property
    def is_of_team(self) -> bool:
        return (self.team_id != None) | (self.registration_id != None)  # noqa: E711 (it is SQL too)


class Attempt(Base):
    """One try at something throttled. It is in the database, so that every web process counts it."""

    __tablename__ = "attempts"

    key: Mapped[str] = mapped_column(index=True)
