"""CSV that spreadsheets open correctly, and in which users' text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Literal

Dialect = Literal["standard", "excel-fr"]
CSV = "text/csv; charset=utf-8"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], dialect: Dialect) -> bytes:
    """`excel-fr` has a byte-order mark, semicolons and decimal commas."""
    french = dialect == "excel-fr"
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if french else ",")
    writer.writerow([_cell(name, french) for name in header])
    writer.writerows([_cell(value, french) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig" if french else "utf-8")


def _cell(value: Any, french: bool) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return repr(value).replace(".", "," if french else ".")
        case datetime():
            return value.isoformat(timespec="seconds")
        case str() if value.startswith(_FORMULA_STARTS):
            return f"'{value}"
    return str(value)
