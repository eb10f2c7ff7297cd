"""Charts of standings, and plain curves and histograms: as SVG for pages, and PDF for papers."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.base.errors import WordbetError
from wordbet.base.installation import require
from wordbet.evaluation import lettering
from wordbet.evaluation.boards import Board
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
_MARKERS = "osD^vP<>Xh"
_INCHES_PER_LINE = 0.17
# Matplotlib's settings and font cache are global.
_DRAWING = threading.Lock()


def chart_format_of(path: Path) -> ChartFormat:
    """Return the format that the suffix names. Refuse a chart that cannot be drawn."""
    suffix = path.suffix.lower()
    if suffix not in (".svg", ".pdf"):
        raise WordbetError(f"Cannot tell a format for the chart from {path.name}: it must end in .svg or .pdf.")
    require("matplotlib", "A chart")
    return "svg" if suffix == ".svg" else "pdf"


def line_chart(x: Ints, y: Floats, *, x_label: str, y_label: str, log_x: bool, chart_format: ChartFormat) -> bytes:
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

    return _render(draw, chart_format)


def histogram(
    edges: Floats, counts: Ints, *, x_label: str, y_label: str, log_x: bool, chart_format: ChartFormat
) -> bytes:
    def draw(axes: "Axes") -> None:
        axes.stairs(counts, edges, fill=True, color=_INK)
        axes.set(xlabel=x_label, ylabel=y_label)
        if log_x:
            _log_scale(axes, "x")

    return _render(draw, chart_format)


def interval_chart(board: Board, chart_format: ChartFormat) -> bytes:
    """Draw the main score of the first systems, with its interval."""
    rows = [row for row in board.rows if board.cell(row, board.main).value is not None][:_MOST_SYSTEMS]
    cells = [board.cell(row, board.main) for row in rows]
    doubt = f" ({board.table[board.main.doubt.name].label})" if board.main.doubt else ""
    labels = [_label(row.team, row.system, chart_format) for row in rows]
    labels = [label + doubt * cell.is_in_doubt for label, cell in zip(labels, cells, strict=True)]
    # In lines of text, with a gap of one.
    heights = np.array([label.count("\n") + 1.8 for label in labels])
    places = np.cumsum(heights) - heights / 2
    height = max(heights.sum(), 2)

    def draw(axes: "Axes") -> None:
        for place, cell in zip(places, cells, strict=True):
            axes.plot(np.array([cell.low, cell.high], float), [place, place], color=_INK, linewidth=2, alpha=0.5)
            axes.plot(cell.value, place, "o", color=_INK)
        axes.set_yticks(places, labels)
        subset = f" ({board.subset} items)" if len(board.table.subsets) > 1 else ""
        domain = f" ({_label('', board.domain, chart_format)})" if board.domain else subset
        title = f"{board.main.name}, with its 95% interval{domain}"
        axes.set(ylim=(height, 0), xlabel=f"{title}\nProvisional" if board.caveat else title)
        _spread_out(axes, "x", np.array([cell.value for cell in cells]))

    return _render(draw, chart_format, size=(8, 1 + _INCHES_PER_LINE * height), names=[*labels, board.domain or ""])


def rounds_chart(board: SeriesStandings, chart_format: ChartFormat) -> bytes:
    """Draw a line for each of the first systems, with a gap at a round in which it has no score."""
    ticks = [each.name if each.is_final else f"{each.name}\n(provisional)" for each in board.rounds]

    def scores_of(row: SeriesRow) -> Floats:
        return np.array(board.scores_by_round(row), float)

    rows = [row for row in board.rows if np.isfinite(scores_of(row)).any()][:_MOST_LINES]
    labels = [_label(row.team, row.system, chart_format) for row in rows]

    def draw(axes: "Axes") -> None:
        lines = []
        for row, marker in zip(rows, _MARKERS, strict=False):
            lines += axes.plot(range(len(ticks)), scores_of(row), marker=marker, linewidth=1.6)
        axes.set_xticks(range(len(ticks)), ticks, rotation=30, horizontalalignment="right")
        axes.set(xlim=(-0.4, max(len(ticks), 1) - 0.6), xlabel="Round", ylabel=board.main.name)
        if rows:
            _spread_out(axes, "y", np.array([scores_of(row) for row in rows]))
            # Given by hand, or a name that begins with an underscore would be left out.
            axes.figure.legend(lines, labels, loc="outside lower center", frameon=False)

    legend_lines = sum(label.count("\n") + 1.3 for label in labels)
    return _render(draw, chart_format, size=(5.6, 3.6 + _INCHES_PER_LINE * legend_lines), names=labels)


def zipf_chart(curves: list[dict[str, Any]], chart_format: ChartFormat) -> bytes:
    def draw(axes: "Axes") -> None:
        for reduced, style in ((False, "-"), (True, "--")):
            axes.set_prop_cycle(None)  # A reduced curve has the colour of its ordinary one.
            for curve in (each for each in curves if each["reduced"] == reduced):
                axes.plot(curve["ranks"], curve["frequencies"], style, label=curve["name"], linewidth=1.4)
        axes.set(xlabel="Rank", ylabel="Frequency")
        _log_scale(axes, "x")
        _log_scale(axes, "y")
        axes.legend(frameon=False, fontsize=8)

    return _render(draw, chart_format)


def _label(team: str, system: str, chart_format: ChartFormat) -> str:
    name = f"{team} / {system}" if team else system
    if chart_format == "pdf":
        with _DRAWING:
            name = lettering.without_missing_letters(name)
    return lettering.wrapped(name)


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
    size: tuple[float, float] = (5.6, 3.4),
    names: Sequence[str] = (),
) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    content = io.BytesIO()
    with _DRAWING, rc_context(_style_for(names)), warnings.catch_warnings(action="ignore"):
        figure = Figure(size, layout="constrained")
        draw(figure.subplots())
        figure.savefig(content, format=chart_format)
    return content.getvalue()
