"""Answering `Range`, as RFC 9110 has it. Starlette does so only for a file on this machine."""

import re
from collections.abc import Callable, Generator
from contextlib import closing

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from wordbet.server.foundation.refusals import Refusal
from wordbet.server.web.calls import Call
from wordbet.server.web.methods import wants_only_headers

Chunks = Generator[bytes, None, None]
# Yields the bytes from a start up to an end.
ReadPart = Callable[[int, int], Chunks]

_RANGE = re.compile(r"(?P<first>[0-9]{1,20})-(?P<last>[0-9]{0,20})|-(?P<suffix>[0-9]{1,20})")


class OutOfRange(Refusal):
    status = 416


class ChunksResponse(StreamingResponse):
    """It reads nothing for a HEAD, and lets go of its source when the client goes away."""

    def __init__(self, chunks: Chunks, status: int, headers: dict[str, str], media_type: str) -> None:
        super().__init__(chunks, status, headers, media_type)
        self._chunks = chunks

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if wants_only_headers(scope):
            self._chunks.close()
        with closing(self._chunks):
            await super().__call__(scope, receive, send)


def wants_part(call: Call, headers: dict[str, str]) -> bool:
    """Return whether the request has a `Range` that holds for the reply with these headers.

    Several ranges get the whole file, as the RFC allows: each could cost as much as that.
    """
    asked = call.request.headers
    ranges = asked.get("range", "")
    is_one_of_bytes = ranges.lower().startswith("bytes=") and "," not in ranges
    is_same_file = asked.get("if-range") in (None, headers["ETag"], headers["Last-Modified"])
    return is_one_of_bytes and is_same_file and not wants_only_headers(call.request.scope)


def part_reply(call: Call, read: ReadPart, size: int, headers: dict[str, str], media_type: str) -> Response:
    span = _span_of(call.request.headers["range"], size)
    if not span:
        raise OutOfRange(f"The Range lies outside the file's {size:,} bytes.", {"Content-Range": f"bytes */{size}"})
    framing = {"Content-Range": f"bytes {span.start}-{span.stop - 1}/{size}", "Content-Length": str(len(span))}
    return ChunksResponse(read(span.start, span.stop), 206, headers | framing, media_type)


def _span_of(header: str, size: int) -> range:
    _, _, asked = header.partition("=")
    match = _RANGE.fullmatch(asked.replace(" ", ""))
    if match is None:
        raise Refusal("The Range must be like bytes=100- or bytes=100-199.")
    if match["suffix"]:
        return range(max(size - int(match["suffix"]), 0), size)
    first = int(match["first"])
    if not match["last"]:
        return range(first, size)
    last = int(match["last"])
    if last < first:
        raise Refusal("The Range ends before it starts.")
    return range(first, min(last + 1, size))
