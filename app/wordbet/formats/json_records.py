"""JSON records, whether they stand one a line, in an array, or spread over lines."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from wordbet.base.arrays import Ints
from wordbet.base.scanning.bits import Bytes, as_bytes, scanner
from wordbet.formats.fields import NOT_UTF8, BadValue, shown
from wordbet.text.compression import NO_SIZE_LIMITS, ReadLimits
from wordbet.text.encodings import TextBlock, peek, whole_lines
from wordbet.text.errors import UnreadableFile, describe_size, printable

_NEWLINE, _SPACE, _QUOTE, _COMMA, _OPEN, _BACKSLASH, _CLOSE, _BRACE, _UNBRACE = b'\n ",[\\]{}'
# The start of an array of records, or of an object that goes on below its brace.
_SPREAD = re.compile(rb"\s*(?:\[\s*[{\]]|\[\s*\Z|\{[ \t]*\n)")
# What `_one_a_line` carries from one piece of the text to the next.
_STATE = _DEPTH, _IN_STRING, _ESCAPED, _IN_ARRAY, _LINE, _LENGTH = range(6)


@dataclass(frozen=True)
class RecordBlock(TextBlock):
    """One record a line."""

    lines: Ints | None = None  # where each record began in the file, if they were laid out otherwise

    def line(self, index: int) -> int:
        """Return the line of the file on which the block's line `index` began."""
        if self.lines is None:
            return self.first_line + index
        return int(self.lines[min(index, len(self.lines) - 1)])


def record_blocks(pieces: Iterator[TextBlock], limits: ReadLimits) -> Iterator[RecordBlock]:
    """Cut the text into blocks with one record a line, however the file lays them out."""
    head, pieces = peek(pieces)
    if _SPREAD.match(head.data):
        return _gathered(pieces, limits)
    return (RecordBlock(block.data, block.first_line) for block in whole_lines(pieces, limits))


def parse_record(text: bytes) -> dict[str, Any]:
    """Parse one object, and add its keys in lower case."""
    try:
        record = orjson.loads(text)
    except orjson.JSONDecodeError:
        record = _parse_leniently(text)
    if not isinstance(record, dict):
        raise BadValue(f"a JSON object was expected, not {shown(record)}")
    return {key.strip().lower(): value for key, value in record.items()} | record


def required(record: dict[str, Any], key: str) -> Any:
    """Return a key's value, or raise `BadValue`."""
    if key not in record:
        raise BadValue(f'the key "{key}" is missing')
    return record[key]


def _parse_leniently(data: bytes) -> Any:
    """Take what Python writes, NaN and -Infinity, a byte-order mark and a final comma; or say what is wrong."""
    try:
        text = data.decode().lstrip("\ufeff").rstrip().removesuffix(",")
        return json.loads(text)
    except UnicodeDecodeError:
        raise BadValue(NOT_UTF8) from None
    except json.JSONDecodeError as error:
        is_unclosed = text.startswith("{") and not text.endswith("}")
        if is_unclosed and not error.msg.startswith("Extra"):
            raise BadValue("the JSON is cut short: the line does not end with a closing brace") from None
        near = printable(text[max(error.pos - 15, 0) : error.pos + 15])
        cause = error.msg.removesuffix(" at").lower()
        raise BadValue(f"the line is not valid JSON ({cause}, near: {near})") from None
    except (ValueError, RecursionError):
        raise BadValue("the line is not valid JSON (a number is too long, or the nesting too deep)") from None


def _gathered(pieces: Iterable[TextBlock], limits: ReadLimits) -> Iterator[RecordBlock]:
    """Yield records that stand in an array or spread over lines, rewritten one a line."""
    state = np.zeros(len(_STATE), np.int64)
    waiting = np.empty(0, np.int64)  # the first lines of the records not yet yielded

    def rewritten() -> Iterator[TextBlock]:
        nonlocal waiting
        for piece in pieces:
            state[_LINE] = piece.first_line
            out = np.empty(2 * len(piece.data), np.uint8)
            lines = np.empty(len(piece.data), np.int64)
            size, count, stop = _one_a_line(as_bytes(piece.data), limits.line_bytes, state, out, lines)
            waiting = np.append(waiting, lines[:count])
            yield TextBlock(out[:size].tobytes(), 0)
            if state[_LENGTH] > limits.line_bytes:
                limit = describe_size(limits.line_bytes)
                raise UnreadableFile(
                    f"the record is longer than the limit of {limit}, or never closed", int(waiting[-1])
                )
            if stop < len(piece.data):
                near = printable(piece.data[stop : stop + 20].decode(errors="replace"))
                raise UnreadableFile(f"a JSON object was expected, near: {near}", int(state[_LINE]))
        if state[_IN_ARRAY] and not state[_DEPTH]:
            raise UnreadableFile("the JSON array is cut short", int(state[_LINE]))

    for block in whole_lines(rewritten(), NO_SIZE_LIMITS):
        lines, waiting = np.split(waiting, [block.data.count(b"\n")])
        yield RecordBlock(block.data, int(lines[0]), lines)


@scanner
def _one_a_line(data: Bytes, longest: int, state: Ints, out: Bytes, lines: Ints) -> tuple[int, int, int]:
    """Copy each object to a line of its own. Return the bytes written, the objects begun and the bytes read."""
    depth = state[_DEPTH]
    in_string = state[_IN_STRING]
    escaped = state[_ESCAPED]
    in_array = state[_IN_ARRAY]
    line = state[_LINE]
    length = state[_LENGTH]
    size = count = position = 0
    while position < len(data) and length <= longest:
        byte = data[position]
        if depth == 0 and byte != _BRACE:
            if byte == (_CLOSE if in_array else _OPEN):
                in_array = 1 - in_array
            elif byte > _SPACE and byte != _COMMA:
                break
        else:
            if depth == 0:
                lines[count] = line
                count += 1
                length = 0
            if byte != _NEWLINE:
                out[size] = byte
            elif in_string:
                out[size] = 0  # Within a string, a line feed must stay the fault that it is.
            else:
                out[size] = _SPACE
            size += 1
            length += 1
            if in_string:
                in_string = escaped | (byte != _QUOTE)
                escaped = (1 - escaped) & (byte == _BACKSLASH)
            else:
                in_string = byte == _QUOTE
                depth += (byte == _OPEN) + (byte == _BRACE) - (byte == _CLOSE) - (byte == _UNBRACE)
                if depth == 0 and length <= longest:
                    out[size] = _NEWLINE
                    size += 1
        line += byte == _NEWLINE
        position += 1
    state[_DEPTH] = depth
    state[_IN_STRING] = in_string
    state[_ESCAPED] = escaped
    state[_IN_ARRAY] = in_array
    state[_LINE] = line
    state[_LENGTH] = length
    return size, count, position
