"""The one place where a user's bytes become text."""

import codecs
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from wordbet.text.archives import read_chunks
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.encodings import ENCODING_HINT, marked_encoding, named_encoding, undecodable, unmarked_encoding
from wordbet.text.errors import UnreadableFile, describe_size
from wordbet.text.recognising import Kind, refuse_unless


@dataclass(frozen=True)
class TextBlock:
    """UTF-8 with line feeds, not yet validated, and the number in the file of its first line."""

    data: bytes
    first_line: int

    def decode(self) -> str:
        try:
            text = self.data.decode()
        except UnicodeDecodeError as error:
            raise undecodable(self.data, error.start, self.first_line, "is not UTF-8 throughout") from None
        zero = self.data.find(0)
        if zero >= 0:
            raise undecodable(self.data, zero, self.first_line, "holds a zero byte, as binary files do")
        return text.replace("\ufeff", "")  # Files joined end to end keep their byte-order marks.


def read_lines(
    path: Path, encoding: str | None = None, limits: ReadLimits = NO_SIZE_LIMITS, progress: str | None = None
) -> Iterator[str]:
    """Yield every line, blank ones too, without its line end."""
    try:
        with closing(read_chunks(path, limits, progress)) as chunks:
            yield from lines_of(as_utf8(chunks, encoding), limits)
    except UnreadableFile as error:
        raise error.named(path.name) from None


def lines_of(pieces: Iterable[TextBlock], limits: ReadLimits) -> Iterator[str]:
    for block in whole_lines(pieces, limits):
        yield from block.decode().split("\n")[:-1]


def as_utf8(chunks: Iterator[bytes], encoding: str | None, expected: Collection[Kind] = ()) -> Iterator[TextBlock]:
    """Yield the text in pieces that may end anywhere. A file of a known kind is refused, unless that is `expected`."""
    head = next(chunks, b"")
    refuse_unless(head, expected)
    pieces = _decoded(head, chunks, encoding)
    for first in pieces:
        # Under a byte-order mark, or in UTF-16, it shows only now.
        refuse_unless(first.data, expected)
        yield first
        yield from pieces


def peek(pieces: Iterator[TextBlock]) -> tuple[TextBlock, Iterator[TextBlock]]:
    """Return the first piece, which is empty for an empty file, and all the pieces, that one included."""
    first = next(pieces, TextBlock(b"", 1))
    return first, chain([first], pieces)


def _decoded(head: bytes, chunks: Iterator[bytes], encoding: str | None) -> Iterator[TextBlock]:
    """A byte-order mark overrules `encoding`."""
    named = named_encoding(encoding) if encoding else None
    marked, mark_length = marked_encoding(head)
    codec = marked if mark_length or named in (None, "utf-16", "utf-32") else named
    codec = codec or named
    decoder: codecs.IncrementalDecoder | None = None
    line = 1
    after_return = False
    following = chain(chunks, [b""])
    waiting = [head[mark_length:]] if head[mark_length:] else []
    while True:
        data = waiting.pop() if waiting else next(following)
        is_last = not data
        if codec is None and not data.isascii():
            # With the next piece in view, a letter cut in two cannot mislead; the final line feed ends a last one.
            waiting.append(next(following))
            codec = unmarked_encoding(data + (waiting[0][:4] or b"\n"), line)
        if codec not in (None, "utf-8"):
            decoder = decoder or codecs.getincrementaldecoder(str(codec))()
            data = _recoded(decoder, data, is_last, str(codec), line)
        if data:
            if after_return:
                data = data.removeprefix(b"\n")  # A CR LF was cut in two.
            after_return = data.endswith(b"\r")
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            data = data.removesuffix(b"\x1a")  # DOS's end of file
            yield TextBlock(data, line)
            line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if is_last:
            return


def whole_lines(pieces: Iterable[TextBlock], limits: ReadLimits) -> Iterator[TextBlock]:
    """Cut anew, so that every block ends with a line feed."""
    unfinished = b""
    line = 1
    for piece in pieces:
        line = piece.first_line
        end = piece.data.rfind(b"\n") + 1
        if end:
            block = TextBlock(b"".join([unfinished, memoryview(piece.data)[:end]]), line)
            _check_lines(block, limits)
            unfinished = piece.data[end:]
            yield block
        else:
            unfinished += piece.data
            _check_lines(TextBlock(unfinished, line), limits)
    if unfinished:
        block = TextBlock(unfinished + b"\n", line + piece.data.count(b"\n"))
        _check_lines(block, limits)
        yield block


def _check_lines(block: TextBlock, limits: ReadLimits) -> None:
    start = 0
    while len(block.data) - start > limits.line_bytes:
        end = block.data.rfind(b"\n", start, start + limits.line_bytes + 1)
        if end < 0:
            line = block.first_line + block.data.count(b"\n", 0, start)
            raise UnreadableFile(f"the line is longer than the limit of {describe_size(limits.line_bytes)}", line)
        start = end + 1


def _recoded(decoder: codecs.IncrementalDecoder, data: bytes, is_last: bool, codec: str, line: int) -> bytes:
    try:
        return decoder.decode(data, is_last).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        raise UnreadableFile(f"the text is cut short or is not {codec} throughout; {ENCODING_HINT}", line) from None
