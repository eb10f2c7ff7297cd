"""Results go to standard output, as a table or JSON; progress and warnings go to standard error."""

import codecs
import io
import json
import logging
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from wordbet.base.notices import NOTICES

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")


class _NoticePrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def show_notices() -> None:
    """Print what library code has to tell the user."""
    NOTICES.handlers = [_NoticePrinter()]
    NOTICES.setLevel(logging.INFO)
    NOTICES.propagate = False


def print_any_letter() -> None:
    """Have a letter that the output's encoding lacks written as its code, as on a Windows pipe in cp1252."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_prose(text: str, file: TextIO | None = None) -> None:
    """Print somebody else's text, without the characters that would steer a terminal."""
    print(_CONTROLS.sub("", text), file=file, flush=True)


def to_the_minute(moment: str) -> str:
    """Shorten a moment of the API for a table."""
    return moment[:16].replace("T", " ")


def print_json(value: Any) -> None:
    # JSON is UTF-8. In any other encoding only its own escapes keep it valid.
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    print(json.dumps(_finite(value), ensure_ascii=not is_utf8, indent=2), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Print a table that is also Markdown. Cells are never cut or read as markup."""
    # Late, since a command that prints JSON can do without.
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.MARKDOWN)
    for column, name in enumerate(header):
        is_text = all(isinstance(row[column], str) for row in rows)
        table.add_column(Text(_CONTROLS.sub("", name)), justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*(Text(_CONTROLS.sub("", format_value(cell))) for cell in row))
    console = Console(width=1000)
    with console.capture() as captured:
        console.print(table)
    print(f"{title}\n\n" if title else "", captured.get().strip(" \n"), "\n", sep="", flush=True)


def print_result(result: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print_table(["name", "value"], result.items())


def format_value(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.4f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _finite(value: Any) -> Any:
    """JSON has no infinity: it becomes null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
