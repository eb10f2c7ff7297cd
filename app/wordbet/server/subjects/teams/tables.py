from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.events.kinds import About, Place
from wordbet.server.foundation.database import Base
from wordbet.server.subjects.campaigns.tables import Campaign


class Membership(Base):
    """What a lab registers once: with a campaign as a `Team`, or with a series as a `Registration`."""

    __abstract__ = True

    name: Mapped[str]
    contact: Mapped[str] = mapped_column(default="")
    approved: Mapped[bool] = mapped_column(default=True)
    # Why it is not approved: an organizer has decided so. Otherwise it is a request that waits.
    suspended: Mapped[bool] = mapped_column(default=False, server_default=false())
    # The SHA-256 of each text that it has accepted as terms, and when it last did so.
    accepted_terms: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    terms_accepted_at: Mapped[datetime | None]

    @property
    def about(self) -> About:
        return About(id=self.id, team=self.name)

    @property
    def place(self) -> Place:
        """Where it is registered."""
        raise NotImplementedError

    @property
    def as_owner(self) -> dict[str, str]:
        """The column, with its value, by which a token or a letter is this one's."""
        raise NotImplementedError


class Registration(Membership):
    """A team of a series. In each round it has a `Team`, with a copy of these columns and no token."""

    __tablename__ = "registrations"
    __table_args__ = (UniqueConstraint("series_id", "name"),)

    series_id: Mapped[str] = mapped_column(ForeignKey("series.id", ondelete="CASCADE"))

    @property
    def place(self) -> Place:
        return Place(series_id=self.series_id)

    @property
    def as_owner(self) -> dict[str, str]:
        return {"registration_id": self.id}


class Team(Membership):
    __tablename__ = "teams"
    __table_args__ = (UniqueConstraint("campaign_id", "name"),)

    campaign_id: Mapped[str] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"))
    registration_id: Mapped[str | None] = mapped_column(ForeignKey("registrations.id", ondelete="CASCADE"), index=True)
    # The organizers' own team, which holds the baselines and has no token.
    is_baselines: Mapped[bool] = mapped_column(default=False)
    # The live entry that gets its final run, and when that began.
    final_submission_id: Mapped[str | None]
    final_run_at: Mapped[datetime | None]
    # It has accepted terms that this campaign once had, so a change of them does not hold it up.
    accepted_earlier_terms: Mapped[bool] = mapped_column(default=False, server_default=false())
    # The deadline before which it was told that its final run is due.
    reminded_of: Mapped[datetime | None]

    campaign: Mapped[Campaign] = relationship()

    @property
    def place(self) -> Place:
        return Place(campaign_id=self.campaign_id)

    @property
    def as_owner(self) -> dict[str, str]:
        return {"team_id": self.id}


class Acceptance(Base):
    """The terms, word for word, as a team accepted them at `created_at`."""

    __tablename__ = "acceptances"

    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    registration_id: Mapped[str | None] = mapped_column(ForeignKey("registrations.id", ondelete="CASCADE"))
    # Not a reference: in a series, the record outlives a round that is deleted.
    campaign_slug: Mapped[str]
    terms: Mapped[str]


class System(Base):
    __tablename__ = "systems"
    __table_args__ = (UniqueConstraint("team_id", "name"),)

    team_id: Mapped[str] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    name: Mapped[str]
    vocabulary_key: Mapped[str | None]
    pinned_submission_id: Mapped[str | None]
    pp_is: Mapped[float | None]
    # In a series these still lead to it, or a lab's `connect --series` would enter the next round as another system.
    former_names: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    # Fields of `FactSheet`.
    facts: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")

    team: Mapped[Team] = relationship(lazy="joined", innerjoin=True)

    @property
    def about(self) -> About:
        return About(id=self.id, team=self.team.name, system=self.name)
