"""The small tables that users write for baselines: classes, lexicons, rules and stop words."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.text.encodings import read_lines

_HEADER = ["word", "class"]


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    fields: list[str]

    def error(self, fault: str) -> WordbetError:
        return WordbetError(f"{self.path.name}, line {self.line}: {fault}.")


def read_rows(path: Path) -> Iterator[Row]:
    """Split lines at white space; in a spreadsheet's file, at its separator too. Skip comments and a header."""
    lines = {number: line.strip() for number, line in enumerate(read_lines(path), 1) if line.strip()}
    lines = {number: line for number, line in lines.items() if not line.lstrip('"').startswith("#")}
    separator = next((mark for mark in ",;" if _separates(mark, list(lines.values()))), "\t")
    is_first = True
    for number, line in lines.items():
        fields = " ".join(_cells(line, separator)).split()
        if fields and not (is_first and [field.lower() for field in fields[:2]] == _HEADER):
            yield Row(path, number, fields)
        is_first &= not fields


def _separates(mark: str, lines: list[str]) -> bool:
    """A comma on a few lines is only a word, or part of one."""
    return sum(mark in line for line in lines) > 0.8 * len(lines) and lines != [mark]


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, strict=True, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)  # A lone quotation mark is a word.
