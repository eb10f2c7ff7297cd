from sqlalchemy import Double, ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base


class SecretRank(Base):
    """A secret window that a final run has searched, and so never searches again."""

    __tablename__ = "secret_ranks"
    __table_args__ = (UniqueConstraint("submission_id", "window_id"),)

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"))
    window_id: Mapped[int]
    rank: Mapped[float] = mapped_column(Double)
    censored: Mapped[bool]


class KeptReply(Base):
    """One reply to /expand, until its window's rank is stored."""

    __tablename__ = "kept_replies"
    __table_args__ = (UniqueConstraint("submission_id", "window_id", "step"),)

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"))
    # The chunk that gave way in this window. None for a secret window, whose replies outlast any job.
    job_id: Mapped[str | None]
    window_id: Mapped[int]
    step: Mapped[int]
    content: Mapped[bytes]
