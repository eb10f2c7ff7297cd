"""Turning a received file into a submission."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import Field
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.server.names import Name, Remark
from wordbet.server.submissions.service import Entry, accept
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.calls import TeamCall
from wordbet.server.web.schemas import Body


class UploadOptions(Body, extra="ignore"):
    name: Name = Field(description="The system's name.")
    scale: Literal["probability", "percent", "ln", "log2", "log10"] = Field("probability", description="Of the bets.")
    encoding: Remark | None = Field(None, description="The file's encoding, where it cannot be detected.")
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", description="The file's checksum, to verify.")
    predicted_perplexity: float | None = Field(None, ge=1, description="As `wordbet train` predicts it, with </s>.")


def accept_file(
    call: TeamCall,
    path: Path,
    *,
    sha256: str,
    options: UploadOptions,
    received_at: datetime,
    idempotency_key: str | None,
    also: Callable[[Session, Submission], None] | None = None,
) -> Submission:
    """Store the file durably, then the submission; `also` joins that transaction."""
    size = path.stat().st_size
    if options.sha256 and options.sha256.lower() != sha256:
        raise WordbetError(
            f"The file was damaged on its way: {size:,} bytes came, with SHA-256 {sha256}. Send it again."
        )
    key = call.campaign.new_key("submission")
    entry = Entry(
        kind="upload",
        name=options.name,
        source={"sha256": sha256, "bytes": size, "scale": options.scale, "encoding": options.encoding},
        received_at=received_at,
        file_key=key,
        predicted_perplexity=options.predicted_perplexity,
        idempotency_key=idempotency_key,
    )
    call.site.files.put(key, path)
    try:
        with call.site.transaction() as db:
            submission = accept(
                db, campaign_id=call.campaign.id, team_id=call.team.id, entry=entry, actor=call.actor.name
            )
            if also:
                also(db, submission)
    except WordbetError:
        # Only after a refusal: a commit that raised may still have happened.
        call.site.files.delete(key)
        raise
    if submission.file_key != key:
        call.site.files.delete(key)
    return submission
