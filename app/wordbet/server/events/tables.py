from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, query_expression

from wordbet.server.foundation.database import Base


class AuditEntry(Base):
    __tablename__ = "events"

    campaign_id: Mapped[str | None] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"), index=True)
    series_id: Mapped[str | None] = mapped_column(ForeignKey("series.id", ondelete="CASCADE"), index=True)
    actor: Mapped[str]
    action: Mapped[str]
    subject: Mapped[str]
    # The event's `about`. Not references, as an entry outlives what it is about.
    subject_id: Mapped[str | None]
    team: Mapped[str | None]
    system: Mapped[str | None]
    # Empty in the entries of releases up to 0.2.0.
    old_values: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    new_values: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    # The event's `notice_about`, until its notices have been written.
    notice_about: Mapped[str | None] = mapped_column(index=True)

    # These two are what `latest_entries` finds of its subject now. For a system, the submission is its latest.
    submission_id: Mapped[str | None] = query_expression()
    subject_exists: Mapped[bool] = query_expression()
