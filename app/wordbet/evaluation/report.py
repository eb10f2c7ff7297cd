"""A comparison of systems as one HTML page. Its charts are drawn by the page itself, so that they fit a phone."""

import math
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from markupsafe import Markup

from wordbet.base.arrays import Floats
from wordbet.evaluation.boards import Board
from wordbet.evaluation.paired_tests import beyond_rounding
from wordbet.evaluation.plain_tables import plain_table, written_interval, written_number, written_peers, written_score
from wordbet.evaluation.verdicts import infinite_scores, written_difference

if TYPE_CHECKING:
    from jinja2 import Environment

FIGURES_STYLE = Path(__file__).parent / "templates" / "figures.css"
# As many as the stylesheet has.
_COLOURS = 10
_MOST_TICKS = 6
_MARGIN_SHARE = 0.06
# Unicode has a picture for each control character, from U+2400 on.
_VISIBLE_CONTROLS = {code: chr(0x2400 + code) for code in range(32)} | {9: "\t", 10: "↵\n", 127: "␡"}


@dataclass(frozen=True)
class Wording:
    """What a game shows, and how it speaks of its costs."""

    unit: str
    position: str
    curve_note: str
    # The rates, in that unit, at which the shading of a text gets a step stronger.
    shades: tuple[float, ...]
    # The scores that the table gives beside the main one.
    other_scores: tuple[str, ...]


class Curve(NamedTuple):
    positions: Floats
    costs: Floats


class Shaded(NamedTuple):
    """A piece of text. One that was not bet on has no bits."""

    text: str
    bits: float = 0
    rate: float = 0


@dataclass(frozen=True)
class Excerpt:
    """The same text, as the system that is ahead on it read it, and as the other did."""

    place: str
    domain: str | None
    ahead: Sequence[Shaded]
    behind: Sequence[Shaded]

    @property
    def saving(self) -> float:
        return _bits_of(self.behind) - _bits_of(self.ahead)

    @property
    def is_rounding(self) -> bool:
        return not beyond_rounding(_bits_of(self.ahead), _bits_of(self.behind))


def _bits_of(pieces: Sequence[Shaded]) -> float:
    return sum(piece.bits for piece in pieces)


@dataclass(frozen=True)
class Difference:
    """Two systems, the better one first."""

    first: str
    second: str
    lead: float
    interval: tuple[float, float] | None
    is_level: bool
    first_ahead: Sequence[Excerpt]
    second_ahead: Sequence[Excerpt]


@dataclass(frozen=True)
class Report:
    title: str
    description: str
    signature: str
    board: Board
    wording: Wording
    differences: Sequence[Difference]
    curves: Mapping[str, Curve]
    warnings: Sequence[str]
    failures: Mapping[str, str]


def report_html(report: Report) -> str:
    return _render("report.html", report)


def figures_html(report: Report) -> Markup:
    """Return its charts and excerpts alone, for a page that has `FIGURES_STYLE`."""
    return Markup(_render("figures.html", report))


def _render(template: str, report: Report) -> str:
    board = report.board
    curves = {name: curve for name, curve in list(report.curves.items())[:_COLOURS] if len(curve.positions) > 1}
    cells = [board.cell(row, board.main) for row in board.rows]
    cells += [board.domain_cell(row, domain) for row in board.rows for domain in board.domains]
    ends = [end for each in report.differences for end in each.interval or [each.lead]]
    return (
        _templates()
        .get_template(template)
        .render(
            report=report,
            board=board,
            infinite_scores=list(infinite_scores(board)),
            others=[board.table[name] for name in report.wording.other_scores],
            colours={row.system: number % _COLOURS for number, row in enumerate(board.rows)},
            score_axis=Axis.around([0, *(cell.high or cell.value or 0 for cell in cells)]),
            lead_axis=Axis.around([0, *ends]),
            curves=curves,
            position_axis=Axis.doubling([place for curve in curves.values() for place in curve.positions]),
            cost_axis=Axis.around([cost for curve in curves.values() for cost in curve.costs]),
            shade_of=lambda piece: bisect_right(report.wording.shades, piece.rate),
        )
    )


def table_html(board: Board, description: str, failures: Mapping[str, str]) -> str:
    """Return the table alone, and with no style of its own, for a notebook."""
    header, *lines = plain_table(board)
    template = _templates().get_template("notebook_table.html")
    return template.render(header=header, lines=lines, description=description, failures=failures)


@dataclass(frozen=True)
class Axis:
    """It places values from 0 to 100 percent of a chart."""

    low: float
    high: float
    ticks: list[float]
    is_logarithmic: bool = False

    @classmethod
    def around(cls, values: Sequence[float]) -> "Axis":
        """Return a linear axis with round ticks. It has a margin on each side that does not end at 0."""
        least = min(values, default=0)
        most = max(values, default=0)
        span = (most - least) or abs(most) or 1
        low = least - _MARGIN_SHARE * span if least else 0
        high = most + _MARGIN_SHARE * span
        power = 10 ** math.floor(math.log10((high - low) / _MOST_TICKS))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) < _MOST_TICKS)
        ticks = [step * multiple for multiple in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return cls(low, high, ticks)

    @classmethod
    def doubling(cls, values: Sequence[float]) -> "Axis":
        """Return a logarithmic axis whose ticks are powers of two."""
        low = math.log2(min(values, default=1)) - 0.25
        high = math.log2(max(values, default=1)) + 0.25
        powers = np.arange(math.ceil(low), math.floor(high) + 1, math.ceil((high - low) / _MOST_TICKS))
        return cls(low, high, (2.0**powers).tolist(), is_logarithmic=True)

    def at(self, value: float) -> float:
        scaled = math.log2(value) if self.is_logarithmic else value
        return round(100 * (scaled - self.low) / (self.high - self.low), 2)


def _tick_label(tick: float) -> str:
    return f"{tick:,.6g}" if abs(tick) < 1e6 else f"{tick / 1e6:.3g}M"


def _breakable(name: str) -> Markup:
    """Let a model's name break between its words, and not within one."""
    return Markup("<wbr>").join(re.split(r"(?<=[/:_,=])|(?<=[a-z])(?=[A-Z])", name))


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("wordbet.evaluation")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals |= {each.__name__: each for each in (written_score, written_interval, written_peers)}
    environment.filters |= {
        "number": written_number,
        "difference": written_difference,
        "breakable": _breakable,
        "tick": _tick_label,
        "visible": lambda text: text.translate(_VISIBLE_CONTROLS),
    }
    return environment
