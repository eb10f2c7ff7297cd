"""How large a reply may be, which follows from its request.

Bytes alone are no bound on memory: parsed, the three bytes of `{},` take thirty times as much.
"""

from dataclasses import dataclass

from wordbet.betservice.protocol import ARROW, LARGEST_REPLY, ReplyError
from wordbet.betservice.transport import Reply

# All are far above what a reply needs, so that it may be indented, repeat its request, or have fields of its own.
_SPARE_BYTES = 4 << 20
_SPARE_MARKS = 65_536
_BYTES_PER_NUMBER = 128
_MARKS_PER_NUMBER = 4
_MARKS_PER_RECORD = 64
_ECHOES = 8
# No reply of the largest size has numbers that are shorter than this on average, each with its comma.
_MOST_MARKS = LARGEST_REPLY // 6
# An array takes the most memory. A fragment is one, and with its cost has this many bytes.
_MOST_ARRAYS = LARGEST_REPLY // 24


@dataclass(frozen=True)
class ReplyLimit:
    size: int  # in bytes
    # Of JSON: its commas and opening brackets, which are about as many as its values.
    value_marks: int
    # Its braces and quotes, if they can only be those of records and their keys.
    record_marks: int | None = None

    def check(self, reply: Reply) -> None:
        """Refuse, unparsed, JSON that has more in it than its request can need. Arrow is read in place."""
        if reply.media_type == ARROW:
            return
        has_too_many_records = self.record_marks is not None and _has_more(reply.body, b'{"', self.record_marks)
        has_too_many_arrays = _has_more(reply.body, b"[", _MOST_ARRAYS)
        if has_too_many_records or has_too_many_arrays or _has_more(reply.body, b",[{", self.value_marks):
            raise ReplyError("it holds far more values than were asked for")


def limit_on_lists(request: bytes, *, items: int, top: int) -> ReplyLimit:
    words_and_bets = 2 * items * top
    return ReplyLimit(_size(request, words_and_bets), _value_marks(request, words_and_bets, records=items))


def limit_on_edges(request: bytes, *, paths: int, vocabulary_size: int, longest_fragment: int) -> ReplyLimit:
    # A path may have every word as an edge, and any number of fragments.
    ids_and_costs = 2 * paths * vocabulary_size if longest_fragment == 1 else LARGEST_REPLY
    return ReplyLimit(
        size=_size(request, ids_and_costs),
        value_marks=_value_marks(request, ids_and_costs, records=paths),
        record_marks=_SPARE_MARKS + len(request) + _MARKS_PER_RECORD * paths,
    )


def _size(request: bytes, numbers: int) -> int:
    return min(_SPARE_BYTES + _ECHOES * len(request) + _BYTES_PER_NUMBER * numbers, LARGEST_REPLY)


def _value_marks(request: bytes, numbers: int, records: int) -> int:
    return min(_SPARE_MARKS + len(request) + _MARKS_PER_NUMBER * numbers + _MARKS_PER_RECORD * records, _MOST_MARKS)


def _has_more(body: bytes, marks: bytes, most: int) -> bool:
    return len(body) > most and sum(body.count(mark) for mark in marks) > most
