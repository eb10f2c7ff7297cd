"""Standings as LaTeX tables, for a paper."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from wordbet.evaluation.boards import INTERVAL, LEVEL_WITH, Board, Cell, Row
from wordbet.evaluation.latex_text import escaped, lines_of_name, name_cell, stand_ins
from wordbet.evaluation.plain_tables import written_peers
from wordbet.game.scores import Score

Piece = TypeVar("Piece")

LATEX = "application/x-tex"
_PREAMBLE = r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}. Without graphicx too, a wide table overflows."
# A page of the class `article` has 45 lines, and the notes need some.
_LINES_ON_A_PAGE = 34
_DAGGER = r"$^\dagger$"
_DOUBLE_DAGGER = r"$^\ddagger$"
_ABSENT = "--"


def board_latex(board: Board, *, caption: str, comment: str = "") -> bytes:
    """Return a row for each system, above `caption` and the notes. A long board goes on in further tables."""
    columns = board.columns("latex")
    headings = [heading_of(score) + ("" if board.compares(score) else _DAGGER) for score in (board.main, *columns)]
    name_headings = ["Team", "System"] if board.has_teams else ["System"]
    header = ["", *name_headings, headings[0], heading_of(INTERVAL), heading_of(LEVEL_WITH)]
    header += [name_cell(domain, flush_right=True) for domain in board.domain_columns]
    header += headings[1:]
    alignment = ("r" + "l" * len(name_headings)).ljust(len(header), "r")

    lines: list[str] = []
    for rows in in_pages(board.all_rows, lambda row: max(heights_of_names(board, row))) or [[]]:
        official = [_cells(board, row, columns) for row in rows if row.position]
        late = [_cells(board, row, columns) for row in rows if not row.position]
        lines += [r"\par\medskip"] if lines else []
        lines += tabular(alignment, [[header], *filter(None, [official, late])])
    lines += notes([escaped(caption), *_footnotes(board, columns)])
    comments = [comment, *(f"{score.name}: {score.meaning}" for score in (board.main, *columns))]
    return document([*lines, *(f"% {each}" for each in comments if each)])


def heading_of(score: Score) -> str:
    return score.latex or escaped(score.label)


def score_cell(score: Score, cell: Cell, spec: str | None = None) -> str:
    """Write a score as its table says, or by another `spec` for `format`."""
    if cell.is_awaited:
        return "awaited"
    if cell.is_infinite and score.is_main:
        return r"$\infty$"
    spec = spec or _spec_of(score)
    if cell.value is None:
        return _ABSENT
    mark = _DOUBLE_DAGGER if cell.is_in_doubt else ""
    if cell.error is None:
        return _number(cell.value, spec) + mark
    return rf"{cell.value:{spec}} $\pm$ {cell.error:{spec}}{mark}"


def heights_of_names(board: Board, row: Row) -> list[int]:
    """Estimate the lines of a row's team, of its system, and of the positions that it is level with."""
    return [lines_of_name(name) for name in (row.team, _system_of(board, row), written_peers(board, row))]


def in_pages(pieces: Iterable[Piece], lines_of: Callable[[Piece], int]) -> list[list[Piece]]:
    """Group the pieces of a table by the page that they fit on, since TeX breaks no `tabular`."""
    pages: list[list[Piece]] = []
    room = 0
    for piece in pieces:
        if lines_of(piece) > room:
            pages.append([])
            room = _LINES_ON_A_PAGE
        pages[-1].append(piece)
        room -= lines_of(piece)
    return pages


def tabular(alignment: str, blocks: Sequence[Iterable[Sequence[str]]]) -> Iterator[str]:
    """Yield the lines of a table that shrinks to fit the page, with a rule between its blocks of rows."""
    # A document that was written for 0.1.0 may lack graphicx.
    yield r"\providecommand{\resizebox}[3]{#3}%"
    yield r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    yield rf"\begin{{tabular}}{{{alignment}}}"
    for number, block in enumerate(blocks):
        yield r"\midrule" if number else r"\toprule"
        for cells in block:
            yield " & ".join(cells) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}%"
    yield "}"


def notes(paragraphs: Iterable[str]) -> Iterator[str]:
    """Yield the small print below a table. It is no part of the `tabular`, so it wraps and never shrinks."""
    yield r"\par\nopagebreak\smallskip\noindent\parbox{\linewidth}{\footnotesize\raggedright"
    for paragraph in paragraphs:
        yield rf"{paragraph}\par"
    yield "}"


def level_note(board: Board) -> str:
    return escaped(f"{LEVEL_WITH.label}: {LEVEL_WITH.meaning} {board.ordering_note}")


def document(lines: Sequence[str]) -> bytes:
    """Join the lines, below what they need."""
    printed = "".join(line for line in lines if not line.startswith("%"))
    return "".join(f"{line}\n" for line in [_PREAMBLE, *stand_ins(printed), *lines]).encode()


def _cells(board: Board, row: Row, columns: Sequence[Score]) -> list[str]:
    system = _system_of(board, row)
    names = map(name_cell, [row.team, system] if board.has_teams else [system])
    main = board.cell(row, board.main)
    spec = _spec_of(board.main)
    interval = _ABSENT if main.low is None else f"{main.low:{spec}}--{_number(main.high, spec)}"
    peers = name_cell(written_peers(board, row), flush_right=True)
    domains = [score_cell(board.main, board.domain_cell(row, domain)) for domain in board.domain_columns]
    others = [score_cell(score, board.cell(row, score)) for score in columns]
    return [str(row.position or "late"), *names, score_cell(board.main, main), interval, peers, *domains, *others]


def _system_of(board: Board, row: Row) -> str:
    return " ".join([row.system, *(f"({badge.label})" for badge in board.badges_of(row))])


def _footnotes(board: Board, columns: Sequence[Score]) -> list[str]:
    footnotes = [level_note(board)]
    if not board.comparable:
        footnotes.append(f"{_DAGGER} Does not compare across {board.table.incomparable_across}.")
    if board.late_rows:
        footnotes.append(f"Late entries came after closing, and have no position. {board.late_note}".strip())
    if board.domain_columns:
        shown = (
            "Each domain" if board.domains == board.all_domains else f"Each of the {len(board.domains)} largest domains"
        )
        footnotes.append(f"{shown} has a column, with {heading_of(board.main)} in that domain alone.")
    for score in (board.main, *columns):
        if score.error and board.has_errors(score):
            footnotes.append(rf"$\pm$ {score.error.footnote}")
        if score.doubt and board.rows_in_doubt(score):
            footnotes.append(f"{_DOUBLE_DAGGER} {score.doubt.footnote}")
    return footnotes + [escaped(f"{badge.label}: {badge.meaning}") for badge in board.badges]


def _spec_of(score: Score) -> str:
    return ".1%" if score.format == "share" else f".{score.digits}f"


def _number(value: float | None, spec: str) -> str:
    return _ABSENT if value is None else escaped(format(value, spec))
