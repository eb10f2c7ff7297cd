"""A received file becomes a submission, whose run its game begins."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import Field
from sqlalchemy import select

from wordbet.base.errors import WordbetError
from wordbet.game.scales import Scale
from wordbet.server.foundation.database import Transaction, locked, now
from wordbet.server.foundation.schemas import Body
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.submissions.entries import Entry, accept
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.text.extensions import HEAD_BYTES, extension_for
from wordbet.text.names import Name, Remark


class UploadOptions(Body, extra="ignore"):
    name: Name = Field(description="The system's name.")
    scale: Scale = Field("probability", description="Of the bets.")
    encoding: Remark | None = Field(None, description="The file's encoding, where it cannot be detected.")
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$", description="The file's checksum, to verify.")
    predicted_perplexity: float | None = Field(None, ge=1, description="As `wordbet train` predicts it, with </s>.")


@dataclass(frozen=True)
class ReceivedFile:
    path: Path  # in a scratch folder
    sha256: str
    received_at: datetime  # of its last byte
    options: UploadOptions
    idempotency_key: str | None


def require_uploads(campaign: Campaign) -> None:
    """Refuse a file before it is sent, if the campaign's game takes none."""
    game_of(campaign).first_step(campaign, "upload")


def accept_file(
    site: Site,
    file: ReceivedFile,
    *,
    campaign: Campaign,
    team_id: str,
    actor: str,
    also: Callable[[Transaction, Submission], None] | None = None,
) -> Submission:
    """Store the file durably, then its submission. `also` runs in the submission's transaction."""
    first_step = game_of(campaign).first_step(campaign, "upload")
    with file.path.open("rb") as content:
        extension = extension_for(content.read(HEAD_BYTES))
    key = campaign.new_key(f"submission{extension}")
    entry = _checked_entry(file, key)
    site.files.put(key, file.path)
    try:
        with site.transaction() as db:
            submission = accept(db, team_id=team_id, entry=entry, first_step=first_step, actor=actor)
            if also:
                also(db, submission)
    except WordbetError:
        # Only after a refusal: a commit that raised may still have happened.
        site.files.delete(key)
        raise
    is_retry = submission.file_key != key
    if is_retry:
        site.files.delete(key)
    return submission


def remove_expired_files(site: Site) -> None:
    """Remove the files of uploads that failed, or were cancelled, long ago."""
    with site.transaction() as db:
        expired_ids = db.scalars(select(Submission.id).where(Submission.file_expires_at < now())).all()
    for submission_id in expired_ids:
        # Under the lock, so that a rescore either keeps the file or finds it gone.
        with site.transaction() as db:
            submission = locked(db, Submission, submission_id)
            if submission.file_expires_at and submission.file_key:
                site.files.delete(submission.file_key)
                submission.file_key = None
            submission.file_expires_at = None


def _checked_entry(file: ReceivedFile, key: str) -> Entry:
    options = file.options
    size = file.path.stat().st_size
    if options.sha256 and options.sha256.lower() != file.sha256:
        raise WordbetError(
            f"The file was damaged on its way: {size:,} bytes came, with SHA-256 {file.sha256}. Send it again."
        )
    return Entry(
        kind="upload",
        name=options.name,
        source={"sha256": file.sha256, "bytes": size, "scale": options.scale, "encoding": options.encoding},
        received_at=file.received_at,
        file_key=key,
        predicted_perplexity=options.predicted_perplexity,
        idempotency_key=file.idempotency_key,
    )
