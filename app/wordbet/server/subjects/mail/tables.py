from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base


class Letter(Base):
    """One e-mail to one address, until a mail server has taken it."""

    __tablename__ = "letters"

    recipient: Mapped[str]
    reply_to: Mapped[str | None]
    subject: Mapped[str]
    body: Mapped[str]
    # Either is set if the body ends in a link that replaces this team's token. The link's secret is made and added
    # as the letter leaves, so that it is never stored, and an outage does not use up its time.
    team_id: Mapped[str | None] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"))
    registration_id: Mapped[str | None] = mapped_column(ForeignKey("registrations.id", ondelete="CASCADE"))
    # None once the mail server has refused it for good.
    due_at: Mapped[datetime | None]
    tries: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]

    @property
    def ends_in_link(self) -> bool:
        return bool(self.team_id or self.registration_id)
