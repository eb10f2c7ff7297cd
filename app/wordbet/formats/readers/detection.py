"""Choosing the reader. Content decides, not the file's name."""

import re
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from wordbet.formats.checks import ListRules
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.parsed import ParseTask
from wordbet.formats.readers.geval import geval_tasks
from wordbet.formats.readers.json_lines import json_tasks
from wordbet.formats.readers.table import table_tasks
from wordbet.formats.readers.table_layout import find_layout
from wordbet.formats.words import WordCodes
from wordbet.text.compression import read_chunks, spooled
from wordbet.text.decoding import TextBlock, as_utf8
from wordbet.text.errors import UnreadableFile, quoted

_PROGRESS = "Reading the submission"
_PARQUET = b"PAR1"
_HEAD_BYTES = 1 << 16
# A brace or a bracket may also be a GEval line's first word, but then a colon follows.
_JSON = re.compile(rb"""\s*(?:\[\s*)?\{\s*(?:["'}]|\Z)|\s*\[\s*(?:\]\s*)?\Z""")
# A record under a title or another stray line.
_JSON_BELOW = re.compile(rb'^[ \t]*\{\s*"\w+"\s*:', re.MULTILINE)
# A first word:bet pair, or nothing but blank lines.
_GEVAL = re.compile(rb"\s*(?:\S*:(?:[-+]?[.,]?\d[\d.,eE%+-]*|-?(?i:inf(?:inity)?|nan))(?:\s|\Z)|\Z)")


def open_reader(
    path: Path, items: ItemIndex, codes: WordCodes, rules: ListRules, resources: ExitStack
) -> tuple[str, Generator[ParseTask, None, None]]:
    """Return what the format counts in, lines or rows, and its tasks. Files stay open until `resources` close."""
    chunks = resources.enter_context(closing(read_chunks(path, rules.limits, _PROGRESS)))
    head = next(chunks, b"")
    if not head:
        raise UnreadableFile("it is empty")
    if not head.startswith(_PARQUET):
        pieces = as_utf8(chain([head], chunks), rules.encoding)
        return "line", _text_tasks(pieces, items, codes, rules)

    from wordbet.formats.readers.parquet import parquet_tasks

    if not _is_plain_parquet(path):
        # Parquet is read from its end, which a pipe or a compressed file does not allow.
        copy = resources.enter_context(spooled(chain([head], chunks)))
        path = Path(copy.name)
    return "row", parquet_tasks(path, codes, rules, _PROGRESS)


def _text_tasks(
    pieces: Iterator[TextBlock], items: ItemIndex, codes: WordCodes, rules: ListRules
) -> Generator[ParseTask, None, None]:
    first = next(pieces, TextBlock(b"", 1))
    pieces = chain([first], pieces)
    head = first.data[:_HEAD_BYTES]
    if _JSON.match(head):
        yield from json_tasks(pieces, codes, rules)
    elif layout := find_layout(head):
        yield from table_tasks(pieces, layout, items, codes, rules)
    elif _JSON_BELOW.search(head):
        yield from json_tasks(pieces, codes, rules)
    elif _GEVAL.match(head):
        yield from geval_tasks(pieces, items, codes, rules)
    else:
        raise _unknown_format(head)


def _unknown_format(head: bytes) -> UnreadableFile:
    content = head.lstrip()
    blank_lines = head.count(b"\n", 0, len(head) - len(content))
    start = content[:200].split(b"\n")[0].decode(errors="replace")
    return UnreadableFile(
        f"it begins with {quoted(start)}, which is not JSON Lines, Parquet, "
        "a table with the header id,word,bet, or GEval's word:bet pairs",
        1 + blank_lines,
    )


def _is_plain_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_PARQUET)) == _PARQUET
