"""Lines that have more than their words: the rows of CoNLL-U, and sentences beside ids or labels."""

import re
from collections.abc import Iterable, Iterator, Sequence

from wordbet.text.corpus_records import COLUMN_OPTION
from wordbet.text.errors import UnreadableFile
from wordbet.text.reading_notes import ReadingNotes

_CONLL_ROW = re.compile(r"(?P<first>\d+)(?:-(?P<last>\d+)|(?P<empty>\.\d+))?\t(?P<form>[^\t]+)(?:\t[^\t]+){4,}\s*")
_ID = r"[^\s(),;|\d]{0,60}\d[^\s(),;|]{0,100}"
# So many lines that all begin with different numbers are no chance.
_TELLING_LINES = 20
# Kaldi puts an id first; NIST's transcripts put it last, in brackets.
_ID_PLACES = {
    "before": re.compile(rf"\s*+(?P<id>{_ID})(?:\s++(?P<text>.*)|$)"),
    "after": re.compile(rf"(?P<text>.*)\s\((?P<id>{_ID})\)\s*"),
}


def is_conll(sample: Sequence[str]) -> bool:
    rows = [line for line in sample if line.strip() and not line.startswith("#")]
    if not rows or not all(map(_CONLL_ROW.fullmatch, rows)):
        return False
    return rows[0].startswith("1") and 2 * sum(" " in row for row in rows) < len(rows)


def conll_sentences(lines: Iterable[str]) -> Iterator[list[str]]:
    """Yield words as the text has them: "du", and not "de" and "le". Empty sentences end paragraphs and documents."""
    sentence: list[str] = []
    covered = 0
    for number, line in enumerate(lines, 1):
        if row := _CONLL_ROW.fullmatch(line):
            if not row["empty"] and int(row["first"]) > covered:
                sentence += row["form"].split()
                covered = int(row["last"] or row["first"])
        elif line.startswith("#"):
            yield from [[]] * {"newpar": 1, "newdoc": 2}.get(line[1:].strip()[:6], 0)
        elif line.strip():
            raise UnreadableFile("the line is not a row of CoNLL-U, as those before it are", number)
        elif sentence:
            yield sentence
            sentence = []
            covered = 0
    if sentence:
        yield sentence


def named_field(sample: Sequence[str], column: str | None) -> int | None:
    """Return the field between tabs that the user's number names, from 0, if most of these lines have it."""
    if not (column and column.isdecimal() and int(column) >= 1):
        return None
    widths = [line.strip().count("\t") + 1 for line in sample if line.strip()]
    having = sum(width >= max(int(column), 2) for width in widths)
    return int(column) - 1 if 2 * having >= len(widths) else None


def most_fields(sample: Sequence[str]) -> int:
    return max(line.strip().count("\t") for line in sample) + 1


def text_field(sample: Sequence[str]) -> int | None:
    """Return which field between tabs is the text, from 0, if all these lines have the same several."""
    rows = [line.strip().split("\t") for line in sample if line.strip()]
    if len(set(map(len, rows))) != 1 or len(rows[0]) == 1:
        return None
    with_phrases = [place for place, fields in enumerate(zip(*rows, strict=True)) if _has_phrases(fields)]
    if len(with_phrases) > 1:
        numbers = " or ".join(str(place + 1) for place in with_phrases[:8])
        raise UnreadableFile(f"several of its columns may be the text: give {numbers} or all as {COLUMN_OPTION}")
    return with_phrases[0] if with_phrases else None


def field_of_each(lines: Iterable[str], place: int, width: int, notes: ReadingNotes | None) -> Iterator[str]:
    """A line without the field is counted in `notes`, or else refused."""
    for number, line in enumerate(lines, 1):
        fields = line.lstrip().split("\t", width - 1)
        if not line.strip():
            yield ""
        elif place < len(fields):
            yield fields[place]
        elif notes:
            notes.leave_out("short line")
            notes.doubt(f"has lines that are too short to have column {place + 1}. They were left out.")
        else:
            cause = f"the line has fewer fields than those before it. Give {place + 1} or all as {COLUMN_OPTION}"
            raise UnreadableFile(cause, number)


def place_of_ids(sample: Sequence[str]) -> str | None:
    """Return "before" or "after" if each line has an id there: a word with a digit that is no other line's id."""
    lines = [line for line in sample if line.strip()]
    for place, pattern in _ID_PLACES.items():
        matches = [match for match in map(pattern.fullmatch, lines) if match]
        ids = {match["id"] for match in matches}
        if not len(ids) == len(lines) > 1:
            continue
        if not _are_serial([match["id"] for match in matches]):
            continue
        words = [word for match in matches for word in (match["text"] or "").split()]
        if 3 * sum(any(map(str.isdigit, word)) for word in words) < len(words):
            return place
    return None


def without_ids(lines: Iterable[str], place: str) -> Iterator[str]:
    for line in lines:
        match = _ID_PLACES[place].fullmatch(line)
        if match is None:
            yield line
        elif match["text"]:
            yield match["text"]


def _has_phrases(fields: Sequence[str]) -> bool:
    """Dates and times have spaces too, but no letters."""
    return 2 * sum(" " in field.strip() and any(map(str.isalpha, field)) for field in fields) >= len(fields)


def _are_serial(ids: list[str]) -> bool:
    """A few words such as 1914 or COVID-19 may simply open their sentences."""
    if len(ids) >= _TELLING_LINES:
        return True
    if all(map(str.isdecimal, ids)):
        start = min(int(ids[0]), 1)
        return len(ids) > 2 and list(map(int, ids)) == list(range(start, start + len(ids)))
    return len({re.sub(r"\d+", "0", each) for each in ids}) == 1
