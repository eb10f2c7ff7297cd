from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.foundation.database import Base


class Organizer(Base):
    __tablename__ = "organizers"

    name: Mapped[str] = mapped_column(unique=True)
    password_hash: Mapped[str]


class Token(Base):
    """A token with neither organizer nor team comes from `wordbet admin token`, and acts as an organizer."""

    __tablename__ = "tokens"

    digest: Mapped[str] = mapped_column(unique=True)
    kind: Mapped[str]  # api, session or setup
    organizer_id: Mapped[str | None] = mapped_column(ForeignKey("organizers.id", ondelete="CASCADE"))
    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[datetime | None]

    organizer: Mapped[Organizer | None] = relationship(lazy="joined")


class Attempt(Base):
    """One try at something throttled. It is in the database, so that every web process counts it."""

    __tablename__ = "attempts"

    key: Mapped[str] = mapped_column(index=True)
