"""A spreadsheet with one outside figure per system, such as its word error rate."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.decoding import read_lines
from wordbet.text.normalising import DEFAULT_NORMALISATION

FIGURES_BYTES = 2**20


@dataclass(frozen=True)
class OutsideFigure:
    team: str | None
    system: str
    value: float


def read_figures(path: Path) -> tuple[str, list[OutsideFigure]]:
    """Return the figure's name and its values. The columns are `system`, perhaps `team`, and the figure."""
    lines = list(read_lines(path, limits=ReadLimits(decompressed_bytes=FIGURES_BYTES)))
    try:
        start, separator, header = _find_header(lines)
        rows = list(csv.reader(lines[start + 1 :], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise WordbetError(f"The table cannot be read as CSV: {error}.") from None
    names = [name.lower() for name in header]
    figures = [column for column, name in enumerate(names) if name not in ("", "system", "team")]
    if len(figures) > 1:  # Columns of remarks may stand beside it.
        figures = [at for at in figures if any(math.isfinite(_parsed(row[at])) for row in rows if at < len(row))]
    if len(figures) != 1:
        raise WordbetError("Besides `system` and `team`, the table needs exactly one column of numbers: the figure.")
    found = []
    for number, row in enumerate(rows, start + 2):
        if any(row[len(header) :]):
            raise WordbetError(f"Line {number} has more cells than the header. Quote a decimal comma, or use a point.")
        cells = dict(zip(names, (cell.strip() for cell in row), strict=False))
        if written := cells.get(names[figures[0]]):
            found.append(OutsideFigure(cells.get("team") or None, cells.get("system", ""), _number(written, number)))
    return header[figures[0]], found


def same_name(written: str, name: str) -> bool:
    """Our own CSV puts an apostrophe before a name that looks like a formula."""
    return DEFAULT_NORMALISATION.word(written) in (DEFAULT_NORMALISATION.word(name), f"'{name}")


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines):
        for separator in ",;\t|":
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
            if len(cells) > 1 and "system" in (cell.lower() for cell in cells):
                return index, separator, cells
    raise WordbetError("The table needs a header with the column `system`, and one for the figure.")


def _parsed(written: str) -> float:
    try:
        return float(written.strip().removesuffix("%").replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _number(written: str, line: int) -> float:
    if not math.isfinite(value := _parsed(written)):
        raise WordbetError(f"Line {line}: {written[:30]!r} is not a number.")
    return value
