"""On one machine, a large reply waits for its worker in a file.

SQLite would take over ten times as long for it, and hold up every other write meanwhile.
"""

import time
import zlib
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from wordbet.server.foundation.database import new_id
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.live.tables import RelayedRequest

_LARGE_BYTES = 64 << 10
# A file is written before its row names it.
_SECONDS_TO_BE_NAMED = 120
_NAMES = select(RelayedRequest.reply_file)


def put_aside(site: Site, body: bytes, *, submission_id: str) -> str | None:
    """Write a reply to a file and return its name, or return None if it belongs in the database."""
    # Only with the database in it is the data folder sure to be every process's.
    if site.settings.database_url or len(body) < _LARGE_BYTES:
        return None
    _folder(site).mkdir(exist_ok=True)
    # At once, so that no team can pile them up. If that takes a file before its row names it, it is asked for again.
    for path in _unnamed_files(site, f"{submission_id}-*"):
        path.unlink(missing_ok=True)
    name = f"{submission_id}-{new_id()}-{_checksum(body)}"
    try:
        (_folder(site) / name).write_bytes(body)
    except OSError:
        remove(site, name)
        raise
    return name


def read(site: Site, name: str) -> bytes | None:
    """Return None if a power cut has taken the file, or a part of it."""
    try:
        body = (_folder(site) / name).read_bytes()
    except FileNotFoundError:
        return None
    return body if name.endswith(f"-{_checksum(body)}") else None


def remove(site: Site, name: str | None) -> None:
    if name:
        (_folder(site) / name).unlink(missing_ok=True)


def remove_abandoned_files(site: Site) -> None:
    for path in _unnamed_files(site, "*"):
        with suppress(FileNotFoundError):
            if path.stat().st_mtime < time.time() - _SECONDS_TO_BE_NAMED:
                path.unlink()


def _unnamed_files(site: Site, pattern: str) -> list[Path]:
    paths = list(_folder(site).glob(pattern))
    with site.engine.connect() as connection:
        named = set(connection.scalars(_NAMES))
    return [path for path in paths if path.name not in named]


def _folder(site: Site) -> Path:
    return site.files.scratch_root.with_name("replies")


def _checksum(body: bytes) -> int:
    return zlib.crc32(body)
