"""Replies that are files."""

import gzip
import hashlib
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from functools import lru_cache
from pathlib import Path

from fastapi import Response
from fastapi.responses import StreamingResponse

from wordbet.server.storage import Files
from wordbet.server.web.calls import Call

JSON_LINES = "application/jsonl"
TEXT = "text/plain; charset=utf-8"


def attachment(content: bytes, name: str, media_type: str) -> Response:
    # Charts carry their styles inline; nothing else in a file may act.
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(content, media_type=media_type, headers=_disposition(name) | policy)


def stored_text(call: Call, key: str, name: str, media_type: str) -> Response:
    """Send one of a campaign's files, with an ETag, and compressed for a client that takes gzip."""
    compress = bool(
        re.search(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", call.request.headers.get("accept-encoding", ""))
    )
    etag = f'W/"{hashlib.sha256(key.encode()).hexdigest()[:32]}"'
    headers = {"ETag": etag, "Vary": "Accept-Encoding", "Cache-Control": "private, no-cache"}
    if etag.removeprefix("W/") in call.request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    response = attachment(_content(call.site.files, key, compress), name, media_type)
    response.headers.update(headers | ({"Content-Encoding": "gzip"} if compress else {}))
    return response


def large_file(lent: AbstractContextManager[Path], name: str, media_type: str = "application/octet-stream") -> Response:
    """Stream a file that exists only while `lent` is open."""
    with ExitStack() as stack:
        path = stack.enter_context(lent)
        file = stack.enter_context(path.open("rb"))
        headers = _disposition(name) | {"Content-Length": str(path.stat().st_size)}
        held = stack.pop_all()

    def chunks() -> Iterator[bytes]:
        with held:
            yield from iter(lambda: file.read(2**20), b"")

    return StreamingResponse(chunks(), media_type=media_type, headers=headers)


@lru_cache(maxsize=16)
def _content(files: Files, key: str, compress: bool) -> bytes:
    return gzip.compress(files.read(key), compresslevel=6, mtime=0) if compress else files.read(key)


def _disposition(name: str) -> dict[str, str]:
    safe_name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return {"Content-Disposition": f'attachment; filename="{safe_name}"'}
