"""Choosing the reader. Content decides, not the file's name."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import chain
from pathlib import Path

from wordbet.formats.checks import ListRules
from wordbet.formats.coverage import ItemIndex
from wordbet.formats.parsed import ParseTask
from wordbet.formats.readers.json_lines import json_tasks
from wordbet.formats.words import WordCodes
from wordbet.text.compression import read_chunks, spooled
from wordbet.text.decoding import as_utf8
from wordbet.text.errors import UnreadableFile

PROGRESS = "Reading the submission"
_PARQUET = b"PAR1"


def open_reader(
    path: Path, items: ItemIndex, codes: WordCodes, rules: ListRules, resources: ExitStack
) -> tuple[str, Iterator[ParseTask]]:
    """Return what the format counts in, lines or rows, and its tasks. Files stay open until `resources` close."""
    chunks = resources.enter_context(closing(read_chunks(path, rules.limits, PROGRESS)))
    head = next(chunks, b"")
    if not head:
        raise UnreadableFile("it is empty")
    if head.startswith(_PARQUET):
        from wordbet.formats.readers.parquet import parquet_tasks

        if not _is_plain_parquet(path):
            path = Path(resources.enter_context(spooled(chain([head], chunks))).name)
        return "row", parquet_tasks(path, items, codes, rules, PROGRESS)
    return "line", json_tasks(as_utf8(chain([head], chunks), rules.encoding), codes, rules)


def _is_plain_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_PARQUET)) == _PARQUET
