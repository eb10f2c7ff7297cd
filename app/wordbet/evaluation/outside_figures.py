"""A spreadsheet with one outside figure per system, such as its word error rate."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.text.compression import ReadLimits
from wordbet.text.encodings import read_lines
from wordbet.text.normalisation import DEFAULT_NORMALISATION

FIGURES_BYTES = 2**20
_MAY_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class OutsideFigure:
    """One row of the table. `team` is None where it names none."""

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
    column = _figure_column(names, rows)
    figures = []
    written_on: dict[int, str] = {}
    for line, row in enumerate(rows, start + 2):
        if any(row[len(header) :]):
            raise WordbetError(f"Line {line} has more cells than the header. Quote a decimal comma, or use a point.")
        cells = {name: cell.strip() for name, cell in zip(names, row, strict=False)}
        written = cells.get(names[column])
        if written:
            team = cells.get("team") or None
            figures.append(OutsideFigure(team, cells.get("system", ""), _number(written, line)))
            written_on[line] = written
    _require_clear_marks(written_on)
    return header[column], figures


def same_name(written: str, name: str) -> bool:
    """Tell whether a cell holds this name. Our own CSV puts an apostrophe before one that looks like a formula."""
    return DEFAULT_NORMALISATION.word(written) in (DEFAULT_NORMALISATION.word(name), f"'{name}")


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the header's index among the lines, its separator and its cells."""
    for index, line in enumerate(lines):
        for separator in ",;\t|":
            reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
            cells = [cell.strip() for cell in next(reader, [])]
            if len(cells) > 1 and "system" in (cell.lower() for cell in cells):
                return index, separator, cells
    raise WordbetError("The table needs a header with the column `system`, and one for the figure.")


def _figure_column(names: list[str], rows: list[list[str]]) -> int:
    columns = [column for column, name in enumerate(names) if name not in ("", "system", "team")]
    if len(columns) > 1:  # Columns of remarks may stand beside it.
        columns = [column for column in columns if _has_number(rows, column)]
    if len(columns) != 1:
        raise WordbetError("Besides `system` and `team`, the table needs exactly one column of numbers: the figure.")
    return columns[0]


def _has_number(rows: list[list[str]], column: int) -> bool:
    return any(math.isfinite(_parsed(row[column])) for row in rows if column < len(row))


def _parsed(written: str) -> float:
    try:
        return float(written.strip().removesuffix("%").replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _number(written: str, line: int) -> float:
    value = _parsed(written)
    if not math.isfinite(value):
        raise WordbetError(f"Line {line}: {written[:30]!r} is not a number.")
    return value


def _require_clear_marks(written_on: dict[int, str]) -> None:
    """Refuse 1,200 beside 950, but not beside 2. If all have the mark, either reading gives the same correlations."""
    for mark in ",.":
        with_mark = {line: written for line, written in written_on.items() if mark in written}
        others = [abs(_number(written, line)) for line, written in written_on.items() if mark not in written]
        if not (with_mark and others and all(map(_MAY_BE_THOUSANDS.fullmatch, with_mark.values()))):
            continue
        line, written = next(iter(with_mark.items()))
        is_nearer_as_thousands = max(others) > math.sqrt(1000) * abs(_number(written, line))
        if is_nearer_as_thousands:
            raise WordbetError(
                f"Line {line}: {written!r} may have a decimal mark or a separator of thousands. "
                f"Write {written.replace(mark, '')}, or {written}0 if it is a decimal."
            )
