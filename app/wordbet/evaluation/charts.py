"""Charts of standings, and plain curves and histograms: as SVG for pages, and PDF for papers."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.installation import require
from wordbet.evaluation import lettering
from wordbet.evaluation.boards import LEVEL_WITH, Board, Row
from wordbet.evaluation.plain_tables import written_peers
from wordbet.evaluation.series import SeriesRow, SeriesStandings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ChartFormat = Literal["svg", "pdf"]
MEDIA_TYPES = {"svg": "image/svg+xml", "pdf": "application/pdf"}
_INK = "#1f5f8b"
_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "font.size": 10,
    "text.parse_math": False,  # A team may have dollar signs in its name.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",  # Text stays text, so the reader's own fonts draw any script.
}
_MOST_SYSTEMS = 100
_MOST_LINES = 10
_MOST_NAMED_IN_A_NOTE = 5
_MARKERS = "osD^vP<>Xh"
_INCHES_PER_LINE = 0.17
_STANDING_WIDTH = 24
_NOTE_POINTS = 8
_NOTE_LETTERS_PER_INCH = 15
# Matplotlib's settings and font cache are global.
_DRAWING = threading.Lock()


def chart_format_of(path: Path) -> ChartFormat:
    """Return the format that the suffix names. Refuse a chart that cannot be drawn."""
    suffix = path.suffix.lower()
    if suffix not in (".svg", ".pdf"):
        raise WordbetError(f"Cannot tell a format for the chart from {path.name}: it must end in .svg or .pdf.")
    require("matplotlib", "A chart")
    return "svg" if suffix == ".svg" else "pdf"


def line_chart(
    x: Ints, y: Floats, *, x_label: str, y_label: str, log_x: bool, chart_format: ChartFormat, caption: str
) -> bytes:
    def draw(axes: "Axes") -> None:
        axes.plot(x, np.where(np.isfinite(y), y, np.nan), color=_INK, marker="o" if log_x else None, markersize=4)
        axes.set(xlabel=x_label, ylabel=y_label)
        finite = y[np.isfinite(y)]
        if log_x and x.min() > 0:
            _log_scale(axes, "x")
            if len(finite) and finite.max() > 20 * y.min():
                _log_scale(axes, "y")
                axes.locator_params("y", subs=(1, 2, 5))
        # The first few items swing widely, and would flatten the rest of the curve.
        later = y[len(y) // 20 :]
        settled = later[np.isfinite(later)]
        if not log_x and len(settled):
            axes.set_ylim(0.8 * settled.min(), 1.2 * settled.max())

    return _render(draw, chart_format, [caption])


def histogram(
    edges: Floats, counts: Ints, *, x_label: str, y_label: str, log_x: bool, chart_format: ChartFormat, caption: str
) -> bytes:
    def draw(axes: "Axes") -> None:
        axes.stairs(counts, edges, fill=True, color=_INK)
        axes.set(xlabel=x_label, ylabel=y_label)
        if log_x:
            _log_scale(axes, "x")

    return _render(draw, chart_format, [caption])


def interval_chart(board: Board, chart_format: ChartFormat, *, caption: str) -> bytes:
    """Draw the main score of the first systems, with its interval, their positions, and which of them are level."""
    finite = [row for row in board.rows if board.cell(row, board.main).value is not None]
    rows = finite[:_MOST_SYSTEMS]
    cells = [board.cell(row, board.main) for row in rows]
    labels = [_label(_marked_name(board, row), chart_format) for row in rows]
    standings = [lettering.wrapped(_standing(board, row), _STANDING_WIDTH) for row in rows]
    notes = [caption, *_board_notes(board), *_rows_left_out(board, finite[_MOST_SYSTEMS:])]
    # In lines of text, with a gap of one.
    heights = np.array([max(text.count("\n") for text in texts) + 1.8 for texts in zip(labels, standings, strict=True)])
    places = np.cumsum(heights) - heights / 2
    height = max(heights.sum(), 2)

    def draw(axes: "Axes") -> None:
        for place, cell in zip(places, cells, strict=True):
            axes.plot(np.array([cell.low, cell.high], float), [place, place], color=_INK, linewidth=2, alpha=0.5)
            axes.plot(cell.value, place, "o", color=_INK)
        axes.set_yticks(places, labels)
        axes.secondary_yaxis("right").set_yticks(places, standings)
        axes.set(ylim=(height, 0), xlabel=f"{board.main.label}, with its 95% interval")
        _spread_out(axes, "x", np.array([cell.value for cell in cells]))

    return _render(draw, chart_format, notes, size=(9, 1 + _INCHES_PER_LINE * height), names=labels)


def rounds_chart(board: SeriesStandings, chart_format: ChartFormat, *, captions: Sequence[str]) -> bytes:
    """Draw a line for each of the first systems, with a gap at a round in which it has no score."""
    ticks = [each.name if each.is_final else f"{each.name}\n(provisional)" for each in board.rounds]

    def scores_of(row: SeriesRow) -> Floats:
        return np.array(board.scores_by_round(row), float)

    finite = [row for row in board.rows if np.isfinite(scores_of(row)).any()]
    rows = finite[:_MOST_LINES]
    labels = [_label(_name_of(row), chart_format) for row in rows]
    without_score = [row for row in board.rows if not np.isfinite(scores_of(row)).any()]
    notes = [
        *captions,
        "Not tested across rounds: see each round for the systems that are level.",
        *_left_out(f"with no finite {board.main.label}", without_score),
        *_left_out(f"beyond the first {_MOST_LINES}", finite[_MOST_LINES:]),
    ]

    def draw(axes: "Axes") -> None:
        lines = []
        for row, marker in zip(rows, _MARKERS, strict=False):
            lines += axes.plot(range(len(ticks)), scores_of(row), marker=marker, linewidth=1.6)
        axes.set_xticks(range(len(ticks)), ticks, rotation=30, horizontalalignment="right")
        axes.set(xlim=(-0.4, max(len(ticks), 1) - 0.6), xlabel="Round", ylabel=board.main.label)
        if rows:
            _spread_out(axes, "y", np.array([scores_of(row) for row in rows]))
            # Given by hand, or a name that begins with an underscore would be left out.
            axes.figure.legend(lines, labels, loc="outside lower center", frameon=False)

    legend_lines = sum(label.count("\n") + 1.3 for label in labels)
    return _render(draw, chart_format, notes, size=(5.6, 3.6 + _INCHES_PER_LINE * legend_lines), names=labels)


def zipf_chart(curves: list[dict[str, Any]], chart_format: ChartFormat, *, caption: str) -> bytes:
    def draw(axes: "Axes") -> None:
        for reduced, style in ((False, "-"), (True, "--")):
            axes.set_prop_cycle(None)  # A reduced curve has the colour of its ordinary one.
            for curve in (each for each in curves if each["reduced"] == reduced):
                axes.plot(curve["ranks"], curve["frequencies"], style, label=curve["name"], linewidth=1.4)
        axes.set(xlabel="Rank", ylabel="Frequency")
        _log_scale(axes, "x")
        _log_scale(axes, "y")
        axes.legend(frameon=False, fontsize=8)

    return _render(draw, chart_format, [caption])


def _name_of(row: Row | SeriesRow) -> str:
    return f"{row.team} / {row.system}" if row.team else row.system


def _marked_name(board: Board, row: Row) -> str:
    marks = board.badges_of(row)
    if board.main.doubt and board.cell(row, board.main).is_in_doubt:
        marks.append(board.table[board.main.doubt.name])
    return " ".join([_name_of(row), *(f"({mark.label})" for mark in marks)])


def _standing(board: Board, row: Row) -> str:
    if board.tested and row.indistinct_from:
        return f"#{row.position}, level with {written_peers(board, row)}"
    return f"#{row.position}"


def _board_notes(board: Board) -> Iterator[str]:
    if board.tested:
        yield f"{LEVEL_WITH.label}: {LEVEL_WITH.meaning} {board.ordering_note}"
    else:
        yield "The systems are not tested against each other."
    if not board.compares(board.main):
        yield f"These scores do not compare across {board.table.incomparable_across}."
    if board.main.doubt and board.rows_in_doubt(board.main):
        yield f"{board.table[board.main.doubt.name].label}: {board.main.doubt.footnote}"
    for badge in board.badges:
        yield f"{badge.label}: {badge.meaning}"


def _rows_left_out(board: Board, beyond: Sequence[Row]) -> Iterator[str]:
    main = board.main
    yield from _left_out(f"with no {main.label}", [row for row in board.rows if not board.cell(row, main).is_given])
    yield from _left_out(f"with no finite {main.label}", [row for row in board.rows if _is_not_finite(board, row)])
    yield from _left_out(f"beyond the first {_MOST_SYSTEMS}", beyond)
    yield from _left_out("as late", board.late_rows)


def _is_not_finite(board: Board, row: Row) -> bool:
    cell = board.cell(row, board.main)
    return cell.is_given and cell.value is None


def _left_out(reason: str, rows: Sequence[Row | SeriesRow]) -> Iterator[str]:
    """Yield the note that names these rows, if there are any."""
    if rows:
        names = ", ".join(map(_name_of, rows[:_MOST_NAMED_IN_A_NOTE]))
        unnamed = len(rows) - _MOST_NAMED_IN_A_NOTE
        more = f", and {unnamed:,} more" if unnamed > 0 else ""
        yield f"Left out, {reason}: {names}{more}."


def _label(name: str, chart_format: ChartFormat) -> str:
    return lettering.wrapped(_drawable(name, chart_format))


def _drawable(text: str, chart_format: ChartFormat) -> str:
    if chart_format == "svg":
        return text
    with _DRAWING:
        return lettering.without_missing_letters(text)


def _spread_out(axes: "Axes", name: Literal["x", "y"], scores: Floats) -> None:
    """On a linear axis, one weak system would squeeze all the others into a line."""
    if scores.size and np.nanmax(scores) > 4 * np.nanmin(scores):
        _log_scale(axes, name)
        if np.nanmax(scores) < 1000 * np.nanmin(scores):
            axes.locator_params(name, subs=(1, 2, 5))


def _style_for(names: Sequence[str]) -> dict[Any, Any]:
    return _STYLE | {"font.family": [*lettering.fonts_for(names), "sans-serif"]}


def _log_scale(axes: "Axes", name: Literal["x", "y"]) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_major_formatter(lambda tick, _: f"{tick / 1e6:.0f}M" if tick >= 1e6 else f"{tick:,.6g}")
    axis.set_minor_formatter("")


def _render(
    draw: Callable[["Axes"], None],
    chart_format: ChartFormat,
    notes: Sequence[str],
    size: tuple[float, float] = (5.6, 3.4),
    names: Sequence[str] = (),
) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    width, height = size
    letters = int(width * _NOTE_LETTERS_PER_INCH)
    heading = "\n".join(lettering.wrapped(_drawable(note, chart_format), letters) for note in notes)
    height += _INCHES_PER_LINE * (heading.count("\n") + 1)
    content = io.BytesIO()
    with _DRAWING, rc_context(_style_for([*names, heading])), warnings.catch_warnings(action="ignore"):
        figure = Figure((width, height), layout="constrained")
        figure.suptitle(heading, x=0.01, horizontalalignment="left", fontsize=_NOTE_POINTS)
        draw(figure.subplots())
        # Tight, so that a line of wide letters widens the picture, and is not cut.
        figure.savefig(content, format=chart_format, bbox_inches="tight")
    return content.getvalue()
