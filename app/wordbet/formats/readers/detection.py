"""Choosing the reader. Content decides, not the file's name."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from wordbet.formats.parsed_lists import ParsedLists, ParseTask
from wordbet.formats.readers.state import PROGRESS, Reading
from wordbet.text.archives import Member, read_members
from wordbet.text.encodings import TextBlock, as_utf8, peek
from wordbet.text.errors import UnreadableFile, quoted
from wordbet.text.file_kinds import TABLES, Kind, recognise

_MOST_FILES = 10_000
_HEAD_BYTES = 1 << 16
# A brace or a bracket may also be a GEval line's first word, but then a colon follows.
_JSON = re.compile(rb"""\s*(?:\[\s*)?\{\s*(?:["'}]|\Z)|\s*\[\s*(?:\]\s*)?\Z""")
# A record under a title or another stray line.
_JSON_BELOW = re.compile(rb'^[ \t]*\{\s*"\w+"\s*:', re.MULTILINE)
# A first word:bet pair, or nothing but blank lines.
_GEVAL = re.compile(rb"\s*(?:\S*:(?:[-+]?[.,]?\d[\d.,eE%+-]*|-?(?i:inf(?:inity)?|nan))(?:\s|\Z)|\Z)")


def tasks_of(path: Path, reading: Reading) -> Generator[ParseTask, None, None]:
    """Yield the tasks of a file, or of all the files in a folder or an archive."""
    members = read_members(path, reading.rules.limits, PROGRESS, most_files=_MOST_FILES, unpacking=reading.unpacking)
    for member in reading.resources.enter_context(closing(members)):
        if not member.head and member.name:
            continue  # Spark writes a file for each partition, even an empty one.
        kind = recognise(member.head)
        reading.places.begin_file(member.name, "row" if kind in TABLES else "line")
        try:
            for task in _tasks_of_member(member, kind, reading):
                yield partial(_run, task, member, reading.places.offset) if member.name else task
        except UnreadableFile as error:
            raise member.blamed(error) from None
    yield from reading.gatherer.tasks()


def _run(task: ParseTask, member: Member, offset: int) -> ParsedLists:
    try:
        return task().shifted(offset)
    except UnreadableFile as error:
        raise member.blamed(error) from None


def _tasks_of_member(member: Member, kind: Kind | None, reading: Reading) -> Iterator[ParseTask]:
    if not member.head:
        raise UnreadableFile("it is empty")
    if kind not in TABLES:
        return _text_tasks(as_utf8(member.chunks, reading.rules.encoding), reading)

    from wordbet.formats.readers.parquet.converter import rewritten
    from wordbet.formats.readers.parquet.reader import parquet_tasks

    # These are read from their end, which a pipe or a compressed file does not allow.
    path = member.path or reading.unpacking.spool(member.chunks)
    if kind is Kind.ARROW:
        path = rewritten(path, reading)
    return parquet_tasks(path, reading, shows_progress=member.name is None)


def _text_tasks(pieces: Iterator[TextBlock], reading: Reading) -> Iterator[ParseTask]:
    # Imported late, like those of Parquet, so that `score` waits only for the readers that it may need.
    from wordbet.formats.readers.geval import geval_tasks
    from wordbet.formats.readers.json_lines import json_tasks
    from wordbet.formats.readers.table import table_tasks
    from wordbet.formats.readers.table_cells import cell_tasks
    from wordbet.formats.readers.table_header import find_layout

    first, pieces = peek(pieces)
    head = first.data[:_HEAD_BYTES]
    if _JSON.match(head):
        return json_tasks(pieces, reading)
    if layout := find_layout(head, reading.rules.scale):
        reading.mention_unread(layout.unread_names, words=layout.names[layout.columns[1]])
        read = cell_tasks if layout.has_lists else table_tasks
        return read(pieces, layout, reading)
    if _JSON_BELOW.search(head):
        return json_tasks(pieces, reading)
    if _GEVAL.match(head):
        return geval_tasks(pieces, reading.items, reading.codes, reading.rules)
    raise _unknown_format(head)


def _unknown_format(head: bytes) -> UnreadableFile:
    content = head.lstrip()
    blank_lines = head.count(b"\n", 0, len(head) - len(content))
    start = content[:200].split(b"\n")[0].decode(errors="replace")
    return UnreadableFile(
        f"it begins with {quoted(start)}, which is not JSON Lines, Parquet, Feather, "
        "a table with the header id,word,bet, or GEval's word:bet pairs",
        1 + blank_lines,
    )
