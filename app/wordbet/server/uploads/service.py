"""An upload is a list of stored parts, so that any web process can continue it."""

from datetime import datetime, timedelta
from pathlib import Path

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.database import lock, new_id, now
from wordbet.server.refusals import Conflict, NotFound, TooLarge, TooMany
from wordbet.server.site import Site
from wordbet.server.submissions.quotas import require_room
from wordbet.server.teams.tables import Team
from wordbet.server.uploads.tables import Upload

MOST_UNFINISHED = 10
MOST_PARTS = 10_000


def create_upload(site: Site, *, campaign: Campaign, upload: Upload) -> Upload:
    """Store a new upload. For a retried request, return the earlier one."""
    if upload.length > site.settings.upload_bytes:
        raise TooLarge(f"The file is larger than the limit of {site.settings.upload_bytes:,} bytes.")
    with site.transaction() as db:
        lock(db, db.get_one(Team, upload.team_id))
        same_key = select(Upload).where(
            Upload.team_id == upload.team_id, Upload.idempotency_key == upload.idempotency_key
        )
        if upload.idempotency_key and (earlier := db.scalar(same_key.where(Upload.expires_at > now()))):
            if (earlier.length, earlier.options) != (upload.length, upload.options):
                raise WordbetError("This Idempotency-Key was already used for a different request.")
            return earlier
        require_room(db, campaign=campaign, team_id=upload.team_id, moment=now())
        if len(unfinished_uploads(db, team_id=upload.team_id)) >= MOST_UNFINISHED:
            raise TooMany(f"Your team has {MOST_UNFINISHED} unfinished uploads. Finish one, or DELETE it.")
        upload.expires_at = _expiry(site)
        db.add(upload)
    return upload


def unfinished_uploads(db: Session, *, team_id: str) -> list[Upload]:
    query = select(Upload).where(Upload.team_id == team_id, Upload.submission_id.is_(None), Upload.expires_at > now())
    return list(db.scalars(query.order_by(Upload.created_at)))


def find_upload(site: Site, *, team_id: str, upload_id: str) -> Upload:
    with site.transaction() as db:
        upload = db.get(Upload, upload_id)
    if upload is None or upload.team_id != team_id or upload.expires_at < now():
        raise NotFound("There is no such upload; it may have expired.")
    return upload


def append_part(site: Site, *, upload: Upload, part: Path) -> Upload:
    size, key = part.stat().st_size, f"{upload.folder}/{new_id()}"
    if size == 0:
        return upload
    if len(upload.parts) >= MOST_PARTS:
        raise TooLarge(f"An upload may have at most {MOST_PARTS:,} parts. Start again with larger ones.")
    site.files.put(key, part)
    with site.transaction() as db:
        stored = unmoved_upload(db, upload=upload)
        stored.parts, stored.received, stored.expires_at = [*stored.parts, key], stored.received + size, _expiry(site)
    return stored


def unmoved_upload(db: Session, *, upload: Upload) -> Upload:
    """Lock the upload, unless another request has added to it since we looked."""
    stored = db.get(Upload, upload.id)
    if stored:
        lock(db, stored)
    if stored is None or stored.received != upload.received:
        raise Conflict("Another request has changed this upload. Ask for its offset again.")
    return stored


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


def _expiry(site: Site) -> datetime:
    return now() + timedelta(seconds=site.settings.upload_expiry_seconds)
