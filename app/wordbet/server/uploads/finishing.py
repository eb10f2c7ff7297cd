"""The last part of an upload."""

import hashlib
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from sqlalchemy.orm import Session

from wordbet.base.errors import WordbetError
from wordbet.server.refusals import Refusal
from wordbet.server.storage import StorageUnavailable
from wordbet.server.submissions.files import UploadOptions, accept_file
from wordbet.server.submissions.tables import Submission
from wordbet.server.uploads.service import remove_upload, unmoved_upload
from wordbet.server.uploads.tables import Upload
from wordbet.server.web.calls import TeamCall


def finish_upload(call: TeamCall, *, upload: Upload, last_part: Path, received_at: datetime) -> Upload:
    """Join the parts into a submission.

    The last part counts only together with that submission, so a client that sees the full offset has one.
    """
    files, whole, digest = call.site.files, last_part.with_name("whole"), hashlib.sha256()
    with whole.open("wb") as joined:
        for key in [*upload.parts, None]:
            with ExitStack() as stack:
                part = stack.enter_context((stack.enter_context(files.local(key)) if key else last_part).open("rb"))
                while chunk := part.read(2**22):
                    digest.update(chunk)
                    joined.write(chunk)

    def mark_finished(db: Session, submission: Submission) -> None:
        stored = unmoved_upload(db, upload=upload)
        stored.received, stored.parts, stored.submission_id = stored.length, [], submission.id

    options = UploadOptions.model_validate(upload.options)
    key = upload.idempotency_key or f"upload {upload.id}"
    try:
        submission = accept_file(
            call,
            whole,
            sha256=digest.hexdigest(),
            options=options,
            received_at=received_at,
            idempotency_key=key,
            also=mark_finished,
        )
    except WordbetError as error:
        # A pause or a quota may pass; a wrong checksum will not.
        if not isinstance(error, Refusal):
            remove_upload(call.site, upload=upload)
        raise
    with suppress(StorageUnavailable):  # Whatever is left goes when the upload expires.
        files.delete_folder(upload.folder)
    upload.received, upload.submission_id = upload.length, submission.id
    return upload
