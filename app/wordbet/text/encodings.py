"""The one place where a user's bytes become text. The encoding is told from the bytes, where that is safe."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from wordbet.text.archives import read_chunks
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.errors import LineTooLong, UnreadableFile, describe_size, quoted
from wordbet.text.file_kinds import Kind, refuse_unless

ENCODING_HINT = "save it as UTF-8, or name its encoding with --encoding (API: encoding=)"
DOS_END = b"\x1a"  # of a file
_NOT_TEXT = (
    "its bytes are not text: it holds zero bytes or control codes, as a picture or a program does; "
    "leave it out, or save its text as UTF-8 without them"
)
# Not white space, nor the bell, backspace and escape of a terminal's log.
_CONTROL_BYTE = re.compile(rb"[\x01-\x06\x0e-\x1a\x1c-\x1f]")
_BINARY_SHARE = 0.05
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# French, Spanish and Catalan, Portuguese, Italian, German and Swedish, Danish, Dutch, Icelandic.
_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",
    "áéíóúüñàèòïçºª",
    "áâãàçéêíóôõúºª",
    "àèéìòù",
    "äöüßåé",
    "æøåé",
    "éèëïöü",
    "áðéíóúýþæö",
)
_LOANWORD_SHARE = 0.1
# What other code pages look like when read as Windows-1252: a sign within a word, or a word all of accents.
_GARBLED = re.compile(r"[A-Za-z][\x80-\x9f¡-©¬®-³µ¶¸¹¼-¿×÷‚ƒ„†‡ˆ‰˜™]+[a-z]|[À-ÿ]{4}|[a-z][ŠŽŸÀ-Þ][a-z]")


@dataclass(frozen=True)
class TextBlock:
    """UTF-8 with line feeds, not yet validated, and the number in the file of its first line."""

    data: bytes
    first_line: int

    def decode(self) -> str:
        try:
            text = self.data.decode()
        except UnicodeDecodeError as error:
            raise _undecodable(self.data, error.start, self.first_line, "is not UTF-8 throughout") from None
        zero = self.data.find(0)
        if zero >= 0:
            raise _undecodable(self.data, zero, self.first_line, "holds a zero byte, as binary files do")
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


def exact_utf8(chunks: Iterator[bytes], encoding: str | None, expected: Collection[Kind] = ()) -> bytes:
    """Return a whole file as valid UTF-8. It loses a leading byte-order mark, and nothing else."""
    head = next(chunks, b"")
    refuse_unless(head, expected)
    is_wide = _marked_encoding(head)[0] or (encoding and _named_encoding(encoding).startswith(("utf-16", "utf-32")))
    if not is_wide and _is_binary(head):
        raise UnreadableFile(_NOT_TEXT)
    text = io.BytesIO()
    checker = codecs.getincrementaldecoder("utf-8")()
    try:
        for piece in _decoded(head, chunks, encoding, exact=True):
            zero = piece.data.find(0)
            if zero >= 0:
                raise UnreadableFile(_NOT_TEXT, piece.first_line + piece.data.count(b"\n", 0, zero))
            text.write(piece.data)
            checker.decode(piece.data)
        checker.decode(b"", final=True)
    except UnicodeDecodeError as error:
        position = text.tell() - len(error.object) + error.start
        raise _undecodable(text.getvalue(), position, 1, "is not UTF-8 throughout") from None
    return text.getvalue()


def with_line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def peek(pieces: Iterator[TextBlock]) -> tuple[TextBlock, Iterator[TextBlock]]:
    """Return the first piece, which is empty for an empty file, and all the pieces, that one included."""
    first = next(pieces, TextBlock(b"", 1))
    return first, chain([first], pieces)


def _decoded(head: bytes, chunks: Iterator[bytes], encoding: str | None, *, exact: bool = False) -> Iterator[TextBlock]:
    """A byte-order mark overrules `encoding`. With `exact`, line ends stay as they are."""
    named = _named_encoding(encoding) if encoding else None
    marked, mark_length = _marked_encoding(head)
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
            codec = _unmarked_encoding(data + (waiting[0][:4] or b"\n"), line)
        if codec not in (None, "utf-8"):
            decoder = decoder or codecs.getincrementaldecoder(str(codec))()
            data = _recoded(decoder, data, is_last, str(codec), line)
        if data:
            if not exact:
                if after_return:
                    data = data.removeprefix(b"\n")  # A CR LF was cut in two.
                after_return = data.endswith(b"\r")
                data = with_line_feeds(data).removesuffix(DOS_END)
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
            raise LineTooLong(f"the line is longer than the limit of {describe_size(limits.line_bytes)}", line)
        start = end + 1


def _recoded(decoder: codecs.IncrementalDecoder, data: bytes, is_last: bool, codec: str, line: int) -> bytes:
    try:
        return decoder.decode(data, is_last).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        raise UnreadableFile(f"the text is cut short or is not {codec} throughout; {ENCODING_HINT}", line) from None


def _is_binary(head: bytes) -> bool:
    """Tell bytes that are no text from text in another encoding, whose remedy differs."""
    sample = head[:4096]
    if b"\0" in sample:
        return True
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return len(_CONTROL_BYTE.findall(sample)) > max(2, _BINARY_SHARE * len(sample))
    return False


def _marked_encoding(head: bytes) -> tuple[str | None, int]:
    """Return the encoding that a byte-order mark or a pattern of zero bytes shows, and the mark's length."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name, len(mark)
    sample = head[:4096]
    zeros = [sample[place::4].count(0) > len(sample) / 8 for place in range(4)]
    patterns = {
        "utf-16-le": [0, 1, 0, 1],
        "utf-16-be": [1, 0, 1, 0],
        "utf-32-le": [0, 1, 1, 1],
        "utf-32-be": [1, 1, 1, 0],
    }
    return next((name for name, pattern in patterns.items() if pattern == zeros), None), 0


def _named_encoding(name: str) -> str:
    """Return the codec for a user's name of an encoding."""
    try:
        codec = codecs.lookup(name).name
        "a".encode(codec)  # Refuses the codecs that are not for text, such as zlib.
    except (LookupError, ValueError):
        codec = ""
    if codec in ("", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
        raise UnreadableFile(f"the encoding {quoted(name)} is unknown; try utf-8, utf-16, cp1252 or latin-1")
    # As in browsers: files said to be Latin-1 often hold Windows' curly apostrophe.
    return {"utf-8-sig": "utf-8", "iso8859-1": "cp1252"}.get(codec, codec)


def _unmarked_encoding(sample: bytes, first_line: int) -> str:
    """Choose between UTF-8 and Windows-1252, which includes Latin-1. Any other code page needs its name."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError as error:
        first_bad = error.start
    else:
        return "utf-8"
    beyond_ascii = len(sample) - len(sample.decode("ascii", "ignore"))
    not_utf8 = len(sample) - len(sample.decode("utf-8", "ignore").encode())
    if not_utf8 < 0.9 * beyond_ascii:
        cause = "mixes UTF-8 with another encoding, or is damaged"
    elif _is_western(sample.decode("cp1252", "replace")):
        return "cp1252"
    else:
        cause = "is neither UTF-8 nor clearly Windows-1252"
    raise _undecodable(sample, first_bad, first_line, cause)


def _undecodable(data: bytes, position: int, first_line: int, cause: str) -> UnreadableFile:
    around = data[max(position - 15, data.rfind(b"\n", 0, position) + 1) : position + 15].split(b"\n")[0]
    return UnreadableFile(
        f"the text {cause} (near {quoted(around.decode('utf-8', 'backslashreplace'))}); {ENCODING_HINT}",
        first_line + data.count(b"\n", 0, position),
    )


def _is_western(text: str) -> bool:
    letters = Counter(filter(str.isalpha, re.findall(r"[^\x00-\x7f]", text.lower())))
    foreign = min(sum(n for letter, n in letters.items() if letter not in own) for own in _WESTERN_ALPHABETS)
    garbled = len(_GARBLED.findall(text))
    return "\ufffd" not in text and foreign <= _LOANWORD_SHARE * letters.total() and garbled <= letters.total() / 2000
