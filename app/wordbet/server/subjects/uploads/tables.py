from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from wordbet.server.foundation.database import Base


class Upload(Base):
    __tablename__ = "uploads"

    team_id: Mapped[str] = mapped_column(ForeignKey("teams.id", ondelete="CASCADE"), index=True)
    idempotency_key: Mapped[str | None]
    length: Mapped[int] = mapped_column(BigInteger)
    received: Mapped[int] = mapped_column(BigInteger, default=0)
    # Storage keys, in order.
    parts: Mapped[list[str]] = mapped_column(default=list)
    options: Mapped[dict[str, Any]]
    metadata_header: Mapped[str]
    expires_at: Mapped[datetime] = mapped_column(index=True)
    submission_id: Mapped[str | None]

    @property
    def folder(self) -> str:
        return f"uploads/{self.id}"
