from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from wordbet.server.foundation.database import Base
from wordbet.server.subjects.campaigns.tables import Campaign


class Team(Base):
    __tablename__ = "teams"
    __table_args__ = (UniqueConstraint("campaign_id", "name"),)

    campaign_id: Mapped[str] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"))
    name: Mapped[str]
    contact: Mapped[str] = mapped_column(default="")
    approved: Mapped[bool] = mapped_column(default=True)
    # The organizers' own team, which holds the baselines and has no token.
    is_baselines: Mapped[bool] = mapped_column(default=False)
    # The endpoint that gets the private windows, and when they left.
    final_submission_id: Mapped[str | None]
    final_run_at: Mapped[datetime | None]

    campaign: Mapped[Campaign] = relationship()


class System(Base):
    __tablename__ = "systems"
    __table_args__ = (UniqueConstraint("team_id", "name"),)

    team_id: Mapped[str] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    name: Mapped[str]
    vocabulary_key: Mapped[str | None]
    pinned_submission_id: Mapped[str | None]
    pp_is: Mapped[float | None]

    team: Mapped[Team] = relationship(lazy="joined", innerjoin=True)
