"""A resumable upload is a list of stored parts, so that any web process can continue it."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from sqlalchemy import delete, select

from wordbet.base.errors import WordbetError
from wordbet.base.files import require_disk_room
from wordbet.server.foundation.database import Transaction, lock, locked, new_id, now
from wordbet.server.foundation.refusals import Conflict, NotFound, Refusal, TooLarge, TooMany
from wordbet.server.foundation.site import Site
from wordbet.server.foundation.storage import StorageUnavailable
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.entries import require_usable_name
from wordbet.server.subjects.submissions.quotas import require_room
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.subjects.uploads.files import ReceivedFile, UploadOptions, accept_file, require_uploads
from wordbet.server.subjects.uploads.tables import Upload

MOST_UNFINISHED = 10
MOST_PARTS = 10_000
_COPIED_BYTES = 2**22


def create_upload(site: Site, *, campaign: Campaign, upload: Upload, moment: datetime) -> Upload:
    """Store a new upload. For a retried request, return the earlier one."""
    require_uploads(campaign)
    if upload.length > site.settings.upload_bytes:
        raise TooLarge(f"The file is larger than the limit of {site.settings.upload_bytes:,} bytes.")
    with site.transaction() as db:
        team = locked(db, Team, upload.team_id)
        earlier = _with_same_key(db, upload)
        if earlier:
            if earlier.length != upload.length or earlier.options != upload.options:
                raise WordbetError("This Idempotency-Key was already used for a different request.")
            return earlier
        require_room(db, campaign=campaign, team_id=upload.team_id, moment=moment)
        require_usable_name(db, team=team, name=upload.options["name"])
        if len(unfinished_uploads(db, team_id=upload.team_id)) >= MOST_UNFINISHED:
            raise TooMany(f"Your team has {MOST_UNFINISHED} unfinished uploads. Finish one, or DELETE it.")
        upload.expires_at = _expiry(site)
        db.add(upload)
    return upload


def unfinished_uploads(db: Transaction, *, team_id: str) -> list[Upload]:
    query = select(Upload).where(Upload.team_id == team_id, Upload.submission_id.is_(None), Upload.expires_at > now())
    return list(db.scalars(query.order_by(Upload.created_at)))


def find_upload(site: Site, *, team_id: str, upload_id: str) -> Upload:
    with site.transaction() as db:
        upload = db.get(Upload, upload_id)
    if upload is None or upload.team_id != team_id or upload.expires_at < now():
        raise NotFound("There is no such upload; it may have expired.")
    return upload


def append_part(site: Site, *, upload: Upload, part: Path) -> Upload:
    """Store a part that is not the last, and return the upload as it now is."""
    size = part.stat().st_size
    if size == 0:
        return upload
    if len(upload.parts) >= MOST_PARTS:
        raise TooLarge(f"An upload may have at most {MOST_PARTS:,} parts. Start again with larger ones.")
    key = f"{upload.folder}/{new_id()}"
    site.files.put(key, part)
    with site.transaction() as db:
        stored = _lock_unmoved(db, upload)
        stored.parts = [*stored.parts, key]
        stored.received += size
        stored.expires_at = _expiry(site)
    return stored


def finish_upload(
    site: Site, *, campaign: Campaign, upload: Upload, last_part: Path, received_at: datetime, actor: str
) -> Upload:
    """Join the parts into a submission, and return the upload as it now is.

    The last part counts only together with that submission, so a client that sees the full offset has one.
    """
    require_disk_room(last_part.parent, upload.length)
    whole = last_part.with_name("whole")
    sha256 = _join(_part_paths(site, upload, last_part), whole)
    file = ReceivedFile(
        path=whole,
        sha256=sha256,
        received_at=received_at,
        options=UploadOptions.model_validate(upload.options),
        idempotency_key=upload.idempotency_key or f"upload {upload.id}",
    )

    def mark_finished(db: Transaction, submission: Submission) -> None:
        _mark_finished(_lock_unmoved(db, upload), submission)

    try:
        submission = accept_file(site, file, campaign=campaign, team_id=upload.team_id, actor=actor, also=mark_finished)
    except Refusal:
        raise  # A pause or a quota may pass, so the parts are kept.
    except WordbetError:
        remove_upload(site, upload=upload)  # A wrong checksum will not.
        raise
    with suppress(StorageUnavailable):  # Whatever is left goes when the upload expires.
        site.files.delete_folder(upload.folder)
    _mark_finished(upload, submission)
    return upload


def remove_upload(site: Site, *, upload: Upload) -> None:
    with site.transaction() as db:
        # Expired first and deleted last, so that the sweep finishes this if we are cut off.
        db.get_one(Upload, upload.id).expires_at = now()
    site.files.delete_folder(upload.folder)
    with site.transaction() as db:
        db.execute(delete(Upload).where(Upload.id == upload.id))


def remove_expired_uploads(site: Site) -> None:
    with site.transaction() as db:
        expired = db.scalars(select(Upload).where(Upload.expires_at < now())).all()
    for upload in expired:
        remove_upload(site, upload=upload)


def _with_same_key(db: Transaction, upload: Upload) -> Upload | None:
    if not upload.idempotency_key:
        return None
    query = select(Upload).where(Upload.team_id == upload.team_id, Upload.idempotency_key == upload.idempotency_key)
    return db.scalar(query.where(Upload.expires_at > now()))


def _lock_unmoved(db: Transaction, upload: Upload) -> Upload:
    """Lock the upload's row, unless another request has added to it since we looked."""
    stored = db.get(Upload, upload.id)
    if stored:
        lock(db, stored)
    if stored is None or stored.received != upload.received:
        raise Conflict("Another request has changed this upload. Ask for its offset again.")
    return stored


def _mark_finished(upload: Upload, submission: Submission) -> None:
    upload.received = upload.length
    upload.parts = []
    upload.submission_id = submission.id


def _part_paths(site: Site, upload: Upload, last_part: Path) -> Iterator[Path]:
    """Lend the parts one at a time, as each may have to be fetched."""
    for key in upload.parts:
        with site.files.local(key) as path:
            yield path
    yield last_part


def _join(parts: Iterator[Path], whole: Path) -> str:
    """Write the parts as one file, and return its SHA-256."""
    digest = hashlib.sha256()
    with whole.open("wb") as joined:
        for path in parts:
            with path.open("rb") as part:
                while chunk := part.read(_COPIED_BYTES):
                    digest.update(chunk)
                    joined.write(chunk)
    return digest.hexdigest()


def _expiry(site: Site) -> datetime:
    return now() + timedelta(seconds=site.settings.upload_expiry_seconds)
