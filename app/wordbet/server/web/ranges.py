"""Answering `Range`, as RFC 9110 has it. Starlette does so only for a file on this machine."""

import re
import secrets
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
# Each costs the store a request.
_MOST_RANGES = 100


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
    """Return whether the request has a `Range` that holds for the reply with these headers."""
    asked = call.request.headers
    if "range" not in asked or wants_only_headers(call.request.scope):
        return False
    is_same_file = asked.get("if-range") in (None, headers["ETag"], headers["Last-Modified"])
    return is_same_file and asked["range"].count(",") < _MOST_RANGES


def part_reply(call: Call, read: ReadPart, size: int, headers: dict[str, str], media_type: str) -> Response:
    spans = _spans_of(call.request.headers["range"], size)
    if len(spans) > 1:
        return _several_parts(read, spans, size, headers, media_type)
    [span] = spans
    framing = {"Content-Range": _content_range(span, size), "Content-Length": str(len(span))}
    return ChunksResponse(read(span.start, span.stop), 206, headers | framing, media_type)


def _several_parts(read: ReadPart, spans: list[range], size: int, headers: dict[str, str], media_type: str) -> Response:
    boundary = secrets.token_hex(13)
    openings = [
        f"--{boundary}\r\nContent-Type: {media_type}\r\nContent-Range: {_content_range(span, size)}\r\n\r\n"
        for span in spans
    ]
    ending = f"--{boundary}--"

    def chunks() -> Chunks:
        for opening, span in zip(openings, spans, strict=True):
            yield opening.encode()
            yield from read(span.start, span.stop)
            yield b"\r\n"
        yield ending.encode()

    length = sum(map(len, openings)) + sum(len(span) + len(b"\r\n") for span in spans) + len(ending)
    framing = {"Content-Length": str(length)}
    return ChunksResponse(chunks(), 206, headers | framing, f"multipart/byteranges; boundary={boundary}")


def _spans_of(header: str, size: int) -> list[range]:
    """Return the spans that lie in the file, in order. Those that overlap are joined, so no byte is sent twice."""
    unit, _, listed = header.partition("=")
    matches = [match for each in listed.replace(" ", "").split(",") if (match := _RANGE.fullmatch(each))]
    if unit.strip().lower() != "bytes" or not matches:
        raise Refusal("The Range must be like bytes=100- or bytes=100-199.")
    asked = filter(None, (_span_of(match, size) for match in matches))
    spans: list[range] = []
    for span in sorted(asked, key=lambda span: span.start):
        if spans and span.start <= spans[-1].stop:
            spans[-1] = range(spans[-1].start, max(spans[-1].stop, span.stop))
        else:
            spans.append(span)
    if not spans:
        raise OutOfRange(f"The Range lies outside the file's {size:,} bytes.", {"Content-Range": f"bytes */{size}"})
    return spans


def _span_of(match: re.Match[str], size: int) -> range:
    if match["suffix"]:
        return range(max(size - int(match["suffix"]), 0), size)
    first = int(match["first"])
    if not match["last"]:
        return range(first, size)
    last = int(match["last"])
    if last < first:
        raise Refusal("The Range ends before it starts.")
    return range(first, min(last + 1, size))


def _content_range(span: range, size: int) -> str:
    return f"bytes {span.start}-{span.stop - 1}/{size}"
