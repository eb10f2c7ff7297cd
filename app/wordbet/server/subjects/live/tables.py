from datetime import datetime

from sqlalchemy import JSON, Double, ForeignKey, String, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base
from wordbet.server.subjects.campaigns.tables import Share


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


class Play(Base):
    """A connected model's reading of one share in the byte game. It is never begun again, so its row stays."""

    __tablename__ = "plays"
    __table_args__ = (UniqueConstraint("submission_id", "share"),)

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"))
    share: Mapped[Share] = mapped_column(String)
    # The packed passages, until they are scored.
    tokenised: Mapped[bytes | None] = mapped_column(deferred=True)
    alphabet_size: Mapped[int]
    passage_bytes: Mapped[int]
    most_lanes: Mapped[int]

    # It grows with every change below, so that a reply can count only for the very turn that it answers.
    turn: Mapped[int] = mapped_column(default=0)
    # Whether the model needs its lanes from their start for this turn.
    is_from_start: Mapped[bool] = mapped_column(default=True)
    # The fields of `Position`.
    begun: Mapped[int] = mapped_column(default=0)
    lanes: Mapped[list[int]] = mapped_column(JSON, default=list)
    bets: Mapped[list[int]] = mapped_column(JSON, default=list)
    is_over: Mapped[bool] = mapped_column(default=False)

    awaited_since: Mapped[datetime]
    # When it ended, its team had been shown some of these passages elsewhere.
    seen_before: Mapped[bool] = mapped_column(default=False)


class PlayedTurn(Base):
    """What the bets of one turn have cost, until its share is scored. The bets themselves are not kept."""

    __tablename__ = "played_turns"

    submission_id: Mapped[str] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"), index=True)
    share: Mapped[Share] = mapped_column(String)
    costs: Mapped[bytes]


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
