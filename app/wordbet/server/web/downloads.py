"""Replies that are files."""

import gzip
import hashlib
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from email.utils import format_datetime
from functools import lru_cache, partial
from pathlib import Path

from fastapi import Response
from fastapi.responses import FileResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from wordbet.server.foundation.packed_texts import part_of_text, text_length, whole_text
from wordbet.server.foundation.storage import Files, StoredFile
from wordbet.server.web.calls import Call
from wordbet.server.web.methods import wants_only_headers
from wordbet.server.web.ranges import ChunksResponse, part_reply, wants_part
from wordbet.text.extensions import HEAD_BYTES, extension_for

JSON_LINES = "application/jsonl"
TEXT = "text/plain; charset=utf-8"
_BYTES = "application/octet-stream"
# In Accept-Encoding: gzip, unless with a weight of zero.
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


class _LentFile(FileResponse):
    """A file that exists only while `lent` is open. It is always sent whole."""

    chunk_size = 2**20

    def __init__(self, lent: AbstractContextManager[Path], media_type: str, headers: dict[str, str]) -> None:
        self._held = ExitStack()
        super().__init__(self._held.enter_context(lent), media_type=media_type, headers=headers)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope = {**scope, "headers": [header for header in scope["headers"] if header[0] != b"range"]}
        with self._held:
            await super().__call__(scope, receive, send)


def attachment(content: bytes, name: str, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers=_as_attachment(name))


def stored_file(call: Call, key: str, name: str) -> Response:
    """Send a stored file of any size, or the `Range` of it that a broken download lacks."""
    return _as_stored(call, key, _BYTES, _as_attachment(name) | {"ETag": _tag_of(key)})


def stored_extension(files: Files, key: str) -> str:
    """Return an upload's extension. The keys of 0.2.0 and earlier have none, so their content must tell."""
    if extension := Path(key).suffix:
        return extension
    end = min(HEAD_BYTES, files.describe(key).size)
    return extension_for(b"".join(files.chunks(key, 0, end)))


def stored_text(call: Call, key: str, name: str, media_type: str) -> Response:
    """Send one of a campaign's files, with an ETag, and compressed for a client that takes gzip.

    A key that ends in .gz is stored compressed, and may be large.
    """
    files = call.site.files
    asked = call.request.headers
    is_packed = key.endswith(".gz")
    # A range counts bytes of the text itself.
    takes_gzip = bool(_TAKES_GZIP.search(asked.get("accept-encoding", ""))) and "range" not in asked
    # A HEAD is not worth fetching a text, only to learn how small it would pack.
    compress = takes_gzip and (is_packed or not wants_only_headers(call.request.scope))
    tag = _tag_of(key)
    caching = {"ETag": f"W/{tag}" if compress else tag, "Vary": "Accept-Encoding", "Cache-Control": "private, no-cache"}
    if tag in asked.get("if-none-match", ""):
        return Response(status_code=304, headers=caching)
    headers = _as_attachment(name) | caching
    if not compress:
        send = _unpacked if is_packed else _as_stored
        return send(call, key, media_type, headers)
    headers |= {"Content-Encoding": "gzip", "Accept-Ranges": "none"}
    if is_packed:
        return _as_stored(call, key, media_type, headers)
    return Response(_packed(files, key), media_type=media_type, headers=headers)


def made_file(call: Call, made: AbstractContextManager[Path], name: str, media_type: str) -> Response:
    """Send a file that is made for this request. The next would differ, so a download of it cannot be resumed."""
    if wants_only_headers(call.request.scope):
        return streamed(call, iter(()), name, media_type)
    return _LentFile(made, media_type, _as_attachment(name) | {"Accept-Ranges": "none"})


def streamed(call: Call, chunks: Iterator[bytes], name: str, media_type: str) -> Response:
    """Send a file as it is made."""
    content = iter(()) if wants_only_headers(call.request.scope) else chunks
    return StreamingResponse(content, media_type=media_type, headers=_as_attachment(name) | {"Accept-Ranges": "none"})


def _tag_of(key: str) -> str:
    """A key's content never changes."""
    return f'"{hashlib.sha256(key.encode()).hexdigest()[:32]}"'


@lru_cache(maxsize=16)
def _packed(files: Files, key: str) -> bytes:
    return gzip.compress(files.read(key), compresslevel=6, mtime=0)


def _as_stored(call: Call, key: str, media_type: str, headers: dict[str, str]) -> Response:
    stored = call.site.files.describe(key)
    headers = _as_resumable(stored) | headers
    read = partial(call.site.files.chunks, key)
    if wants_part(call, headers):
        return part_reply(call, read, stored.size, headers, media_type)
    return ChunksResponse(read(0, stored.size), 200, headers | {"Content-Length": str(stored.size)}, media_type)


def _unpacked(call: Call, key: str, media_type: str, headers: dict[str, str]) -> Response:
    files = call.site.files
    headers = _as_resumable(files.describe(key)) | headers
    if wants_part(call, headers):
        return part_reply(call, partial(part_of_text, files, key), text_length(files, key), headers, media_type)
    return ChunksResponse(whole_text(files, key), 200, headers, media_type)


def _as_resumable(stored: StoredFile) -> dict[str, str]:
    return {"Accept-Ranges": "bytes", "Last-Modified": format_datetime(stored.stored_at, usegmt=True)}


def _as_attachment(name: str) -> dict[str, str]:
    safe_name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return {
        "Content-Disposition": f'attachment; filename="{safe_name}"',
        # Charts carry their styles inline; nothing else in a file may act.
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
