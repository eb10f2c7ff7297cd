from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base


class AuditEntry(Base):
    __tablename__ = "events"

    campaign_id: Mapped[str | None] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"), index=True)
    series_id: Mapped[str | None] = mapped_column(ForeignKey("series.id", ondelete="CASCADE"), index=True)
    actor: Mapped[str]
    action: Mapped[str]
    subject: Mapped[str]
    # The event's `notice_about`, until its notices have been written.
    notice_about: Mapped[str | None] = mapped_column(index=True)
