from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base


class Summary(Base):
    """A cache of scores. Its id is a hash of all that they depend on, so it is never out of date."""

    __tablename__ = "summaries"

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"), index=True)
    scores: Mapped[dict[str, Any]]
