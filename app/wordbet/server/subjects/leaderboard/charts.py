"""Charts, as SVG for pages and PDF for papers."""

import io
import threading
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from wordbet.base.arrays import Floats, Ints
from wordbet.server.subjects.leaderboard.standings import Leaderboard, Standing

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
}
_MOST_SYSTEMS = 100
# Matplotlib's settings and font cache are global.
_DRAWING = threading.Lock()


def line_chart(x: Ints, y: Floats, *, x_label: str, log_x: bool, chart_format: ChartFormat) -> bytes:
    def draw(axes: "Axes") -> None:
        axes.plot(x, np.where(np.isfinite(y), y, np.nan), color=_INK, marker="o" if log_x else None, markersize=4)
        axes.set(xlabel=x_label, ylabel="PP_Sh")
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


def interval_chart(board: Leaderboard, chart_format: ChartFormat) -> bytes:
    rows = [row for row in board.rows if row.value(f"{board.ordered_by}_low", board.subset) is not None][:_MOST_SYSTEMS]

    def draw(axes: "Axes") -> None:
        for place, row in enumerate(rows):
            score = row.value(board.ordered_by, board.subset)
            low, high = row.interval(board.ordered_by, board.subset)
            axes.plot([low, high], [place, place], color=_INK, linewidth=2, alpha=0.5)
            axes.plot(score, place, "o", color=_INK)
        axes.set_yticks(range(len(rows)), [_label(row) for row in rows])
        axes.set(
            ylim=(len(rows) - 0.4, -0.6), xlabel=f"{board.ordered_by}, with its 95% interval ({board.subset} items)"
        )

    return _render(draw, chart_format, size=(7, 1 + 0.3 * max(len(rows), 1)))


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


def _label(row: Standing) -> str:
    # XML allows neither of these, and 0.1.0 let them into names.
    return f"{row.team[:24]} / {row.system[:24]}".replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")


def _log_scale(axes: "Axes", name: Literal["x", "y"]) -> None:
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    axis.set_major_formatter(lambda tick, _: f"{tick / 1e6:.0f}M" if tick >= 1e6 else f"{tick:,.0f}")
    axis.set_minor_formatter("")


def _render(draw: Callable[["Axes"], None], chart_format: ChartFormat, size: tuple[float, float] = (5.6, 3.4)) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    content = io.BytesIO()
    with _DRAWING, rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(size, layout="constrained")
        draw(figure.subplots())
        figure.savefig(content, format=chart_format)
    return content.getvalue()
