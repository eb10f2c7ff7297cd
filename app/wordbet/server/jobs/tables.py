from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, String, false
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base

JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]
UNFINISHED = ("queued", "running")


class Job(Base):
    __tablename__ = "jobs"

    kind: Mapped[str]
    queue: Mapped[str]
    # Whose work it is. Only the first few jobs of a lane are ever under way, so that no team starves the others.
    lane: Mapped[str]
    # None for the site's own work.
    campaign_id: Mapped[str | None] = mapped_column(ForeignKey("campaigns.id", ondelete="CASCADE"), index=True)
    submission_id: Mapped[str | None] = mapped_column(ForeignKey("submissions.id", ondelete="CASCADE"), index=True)
    run: Mapped[int]
    payload: Mapped[dict[str, Any]]
    # Its share of the run's progress.
    weight: Mapped[float]
    status: Mapped[JobStatus] = mapped_column(String, default="queued", index=True)
    # Grows with each claim. Only the latest claim may commit, so a worker given up for dead does no harm.
    claims: Mapped[int] = mapped_column(default=0)
    failures: Mapped[int] = mapped_column(default=0)
    not_before: Mapped[datetime | None]
    # It waits for somebody outside the server, until `not_before` or until it is woken.
    parked: Mapped[bool] = mapped_column(default=False, server_default=false())
    sent_at: Mapped[datetime | None]
    heartbeat_at: Mapped[datetime | None]
    worker: Mapped[str | None]
    stage: Mapped[str | None]
    progress: Mapped[float] = mapped_column(default=0.0)
    # A chunk's output, until its run is put together.
    result: Mapped[bytes | None] = mapped_column(deferred=True)
    error: Mapped[str | None]


class Worker(Base):
    """A pool of worker processes. Its id is its host and process."""

    __tablename__ = "workers"

    description: Mapped[str]
    seen_at: Mapped[datetime]


class Uptime(Base):
    """From `created_at` to `ended_at`, a web process was up and could write to the database."""

    __tablename__ = "uptimes"

    ended_at: Mapped[datetime]
