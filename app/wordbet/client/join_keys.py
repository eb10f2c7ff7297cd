"""The key of a request to join. It is kept on disk, so that a later run can still get the token of a lost reply."""

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wordbet.client.http import ServerError

_WHOLE_KEY = re.compile("[0-9a-f]{64}")
# Any other error leaves it open whether an earlier try has made the team.
_REFUSALS = (400, 403, 404, 409, 422)


@contextmanager
def kept_join_key(*, server: str, place: str, name: str, contact: str) -> Iterator[str]:
    """Give the same key for the same request, until a block ends well or with the server's refusal."""
    request = json.dumps([server, place, name, contact])
    folder = _state_folder()
    if folder is None:
        yield _new_key()
        return
    file = folder / f"join-{hashlib.sha256(request.encode()).hexdigest()}"
    try:
        yield _read_key(file) or _write_new_key(file)
    except ServerError as error:
        if error.status in _REFUSALS:
            _forget(file)
        raise
    _forget(file)


def _state_folder() -> Path | None:
    """Return the folder that the XDG rules name, or None for a user with no home."""
    chosen = Path(os.environ.get("XDG_STATE_HOME", ""))
    if chosen.is_absolute():
        return chosen / "wordbet"
    try:
        return Path.home() / ".local/state/wordbet"
    except RuntimeError:
        return None


def _new_key() -> str:
    return secrets.token_hex(32)


def _read_key(file: Path) -> str | None:
    try:
        key = file.read_text(errors="replace")
    except OSError:
        return None
    return key if _WHOLE_KEY.fullmatch(key) else None


def _write_new_key(file: Path) -> str:
    key = _new_key()
    # A key that cannot be kept still serves this run's retries.
    with suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(key)
    return key


def _forget(file: Path) -> None:
    with suppress(OSError):
        file.unlink()
