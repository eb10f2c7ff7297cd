"""Request bodies that are files. They are read only after the caller's permission is checked."""

import asyncio
import hashlib
import shutil
from collections.abc import AsyncIterator, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import orjson
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from wordbet.base.errors import WordbetError
from wordbet.server.subjects.submissions.arrivals import Announcement
from wordbet.server.web.calls import Call, TeamCall
from wordbet.server.web.request_limits import allow_body, arrival_time

_BATCH_BYTES = 2**20
# A body that is coming in never waits for the threads of other requests.
_receivers = ThreadPoolExecutor(8, thread_name_prefix="receiver")


async def receive_file(call: Call, target: Path, *, limit: int, algorithm: str = "sha256") -> bytes:
    """Stream the body to `target`, and return its digest. If the client goes away, what came stays written."""
    allow_body(call.request.scope, limit)
    digest = hashlib.new(algorithm)
    batch = bytearray()
    with target.open("wb") as file:

        def write() -> None:
            digest.update(batch)
            file.write(batch)
            batch.clear()

        try:
            async for chunk in call.request.stream():
                batch += chunk
                if len(batch) >= _BATCH_BYTES:
                    await asyncio.wrap_future(_receivers.submit(write))
        finally:
            write()
    return digest.digest()


@asynccontextmanager
async def arrived(call: TeamCall) -> AsyncIterator[datetime]:
    """Give the time of an upload's last byte, and keep the results from becoming final until the block ends."""
    moment = arrival_time(call.request.scope)
    announcement = Announcement(call.site, campaign_id=call.campaign.id, team_id=call.team.id, moment=moment)
    await asyncio.wrap_future(_receivers.submit(announcement.begin))
    try:
        yield moment
    finally:
        await asyncio.wrap_future(_receivers.submit(announcement.end))


@dataclass(frozen=True)
class Form:
    """Every part is a scratch file named after its field, so that `-F a=@file` and `-F a=text` both work."""

    parts: dict[str, Path]

    def text(self, name: str) -> str:
        """Return a short field, or "" if it is absent."""
        path = self.parts.get(name)
        if path is None:
            return ""
        if path.stat().st_size > _BATCH_BYTES:
            raise WordbetError(f"The field {name} is longer than 1 MiB.")
        return path.read_text("utf-8-sig", errors="replace").strip()

    def json_object(self, name: str) -> dict[str, Any]:
        try:
            value = orjson.loads(self.text(name) or "{}")
        except orjson.JSONDecodeError as error:
            raise WordbetError(f"The field {name} is not JSON: {error}.") from None
        if not isinstance(value, dict):
            raise WordbetError(f"The field {name} must be a JSON object.")
        return value


@asynccontextmanager
async def receive_form(call: Call, fields: Collection[str]) -> AsyncIterator[Form]:
    """Read a form with some of these fields. Its files last until the block ends."""
    allow_body(call.request.scope, call.site.settings.text_bytes)
    with call.site.files.scratch() as folder:
        parts = {}
        async with call.request.form(max_files=len(fields), max_fields=len(fields)) as form:
            for name, value in form.items():
                if name not in fields:
                    raise WordbetError(f"There is no field {name[:40]!r}. The fields are: {', '.join(fields)}.")
                if _is_filled_in(value):
                    parts[name] = folder / name
                    await run_in_threadpool(_save_part, value, parts[name])
        yield Form(parts)


def _is_filled_in(value: UploadFile | str) -> bool:
    if isinstance(value, str):
        return bool(value)
    # A browser sends an empty part for a file that was not chosen.
    return bool(value.size or value.filename)


def _save_part(value: UploadFile | str, target: Path) -> None:
    with target.open("wb") as file:
        if isinstance(value, str):
            file.write(value.encode(errors="replace"))
        else:
            shutil.copyfileobj(value.file, file)
