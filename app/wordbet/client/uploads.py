"""A resumable upload of a file or a folder, by the tus protocol."""

import base64
import hashlib
import shutil
import time
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.base.progress import report
from wordbet.client.http import Backoff, Connection, ServerError
from wordbet.text.archives import content_of

PART_BYTES = 16 * 2**20
_TUS = {"Tus-Resumable": "1.0.0"}
_OFFSET_CONFLICT = 409


def upload(connection: Connection, route: str, path: Path, options: dict[str, Any]) -> str:
    """Send the file, going on from where a broken connection or an earlier run left it. Return the submission's id."""
    size = path.stat().st_size
    if size == 0:
        raise WordbetError(f"{path.name} is empty.")
    with path.open("rb") as file:
        url = _find_or_create(
            connection, route, size, options | {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}
        )
        state = connection.patiently("HEAD", url, headers=_TUS).headers
        backoff = Backoff(connection.patience)
        while "Wordbet-Submission" not in state:
            offset = int(state["Upload-Offset"])
            report("Uploading", offset, size)
            file.seek(offset)
            if not (part := file.read(PART_BYTES)):
                raise WordbetError(f"{path.name} changed while it was being sent.")
            headers = _TUS | {"Upload-Offset": str(offset), "Content-Type": "application/offset+octet-stream"}
            try:
                state = connection.once("PATCH", url, headers=headers, content=part).headers
                backoff.renew()
            except ServerError as error:
                if not (error.may_pass or error.status == _OFFSET_CONFLICT):
                    raise
                seconds = max(error.retry_after or 0, 1)
                if seconds > connection.patience:
                    raise
                time.sleep(seconds)
                state = connection.patiently("HEAD", url, headers=_TUS).headers
                if int(state["Upload-Offset"]) > offset:
                    backoff.renew()
                elif not error.may_pass or not backoff.lasts(0):
                    raise
    report("Uploading", size, size)
    return state["Wordbet-Submission"]


def _find_or_create(connection: Connection, route: str, size: int, options: dict[str, Any]) -> str:
    for unfinished in connection.patiently("GET", route).json():
        if unfinished["options"] | options == unfinished["options"]:
            return f"{route}/{unfinished['id']}"
    pairs = (
        f"{name} {base64.b64encode(str(value).encode()).decode()}"
        for name, value in options.items()
        if value is not None
    )
    headers = _TUS | {
        "Upload-Length": str(size),
        "Upload-Metadata": ",".join(pairs),
        "Idempotency-Key": str(uuid.uuid4()),
    }
    # Only the id of the Location: the token must go to no other host than the one that we were given.
    return f"{route}/{connection.patiently('POST', route, headers=headers).headers['Location'].rpartition('/')[2]}"


@contextmanager
def as_one_file(path: Path) -> Iterator[Path]:
    """Yield a file as it is, and a folder as a zip. Equal folders give equal zips, so that an upload can resume."""
    if not path.is_dir():
        yield path
        return
    with TemporaryDirectory(prefix="wordbet-") as folder:
        target = Path(folder) / f"{path.resolve().name}.zip"
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in content_of(path):
                with (path / name).open("rb") as file, archive.open(name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(file, member)
        yield target
