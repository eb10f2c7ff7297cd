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

from wordbet.server.foundation.storage import Files
from wordbet.server.web.calls import Call
from wordbet.text.compression import chunks_of

JSON_LINES = "application/jsonl"
TEXT = "text/plain; charset=utf-8"
# In Accept-Encoding: gzip, unless with a weight of zero.
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


def attachment(content: bytes, name: str, media_type: str) -> Response:
    # Charts carry their styles inline; nothing else in a file may act.
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(content, media_type=media_type, headers=_disposition(name) | policy)


def stored_text(call: Call, key: str, name: str, media_type: str) -> Response:
    """Send one of a campaign's files, with an ETag, and compressed for a client that takes gzip."""
    headers = _caching_headers(key)
    if _is_cached(call, headers):
        return Response(status_code=304, headers=headers)
    compress = _takes_gzip(call)
    if compress:
        headers["Content-Encoding"] = "gzip"
    response = attachment(_content(call.site.files, key, compress), name, media_type)
    response.headers.update(headers)
    return response


def stored_gzip(call: Call, key: str, name: str, media_type: str) -> Response:
    """Do as `stored_text` for a large file that is stored compressed."""
    headers = _caching_headers(key)
    if _is_cached(call, headers):
        return Response(status_code=304, headers=headers)
    if _takes_gzip(call):
        response = large_file(call.site.files.local(key), name, media_type)
        response.headers.update(headers | {"Content-Encoding": "gzip"})
        return response

    def chunks() -> Iterator[bytes]:
        with call.site.files.local(key) as path, gzip.open(path) as file:
            yield from chunks_of(file)

    response = streamed(chunks(), name, media_type)
    response.headers.update(headers)
    return response


def streamed(chunks: Iterator[bytes], name: str, media_type: str) -> Response:
    return StreamingResponse(chunks, media_type=media_type, headers=_disposition(name))


def large_file(lent: AbstractContextManager[Path], name: str, media_type: str = "application/octet-stream") -> Response:
    """Stream a file that exists only while `lent` is open."""
    with ExitStack() as stack:
        path = stack.enter_context(lent)
        file = stack.enter_context(path.open("rb"))
        headers = _disposition(name) | {"Content-Length": str(path.stat().st_size)}
        held = stack.pop_all()

    def chunks() -> Iterator[bytes]:
        with held:
            while chunk := file.read(2**20):
                yield chunk

    return StreamingResponse(chunks(), media_type=media_type, headers=headers)


def _takes_gzip(call: Call) -> bool:
    return bool(_TAKES_GZIP.search(call.request.headers.get("accept-encoding", "")))


def _caching_headers(key: str) -> dict[str, str]:
    etag = f'W/"{hashlib.sha256(key.encode()).hexdigest()[:32]}"'
    return {"ETag": etag, "Vary": "Accept-Encoding", "Cache-Control": "private, no-cache"}


def _is_cached(call: Call, headers: dict[str, str]) -> bool:
    return headers["ETag"].removeprefix("W/") in call.request.headers.get("if-none-match", "")


@lru_cache(maxsize=16)
def _content(files: Files, key: str, compress: bool) -> bytes:
    content = files.read(key)
    return gzip.compress(content, compresslevel=6, mtime=0) if compress else content


def _disposition(name: str) -> dict[str, str]:
    safe_name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    return {"Content-Disposition": f'attachment; filename="{safe_name}"'}
