from sqlalchemy import JSON, Double, ForeignKey, UniqueConstraint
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
    standard_error: Mapped[float | None] = mapped_column(Double)
    word_costs: Mapped[list[float]] = mapped_column(JSON, server_default="[]")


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


class RelayedRequest(Base):
    """A job's latest request to a connected model, and then its reply. `created_at` is when the wait began."""

    __tablename__ = "relayed_requests"

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"), index=True)
    job_id: Mapped[str] = mapped_column(unique=True)
    # By which a job that starts again knows its request. None once the request is withdrawn.
    digest: Mapped[str | None]
    route: Mapped[str]
    media_type: Mapped[str]
    accept: Mapped[str]
    # In bytes. None for a request that 0.2.0 has left.
    largest_reply: Mapped[int | None]
    # None until the lab has replied.
    reply_type: Mapped[str | None]
    body: Mapped[bytes]
    reply: Mapped[bytes | None] = mapped_column(deferred=True)
    # Instead of `reply`: the name that `reply_files` has given it.
    reply_file: Mapped[str | None]
