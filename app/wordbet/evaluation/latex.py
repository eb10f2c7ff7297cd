"""Standings as LaTeX tables, for a paper."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from wordbet.evaluation.boards import INTERVAL, Board, Cell, Row
from wordbet.game.scores import Score

LATEX = "application/x-tex"
_ESCAPES = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)
_PREAMBLE = r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}. With graphicx, a wide table shrinks to fit."
_OTHER_SCRIPTS = (
    "% It has letters that pdfLaTeX cannot set. Use LuaLaTeX or XeLaTeX, with fontspec and a font that has them."
)
_LAST_LATIN_LETTER = "\u017f"
_LONGEST_UNBROKEN_NAME = 20
_DAGGER = r"$^\dagger$"
_DOUBLE_DAGGER = r"$^\ddagger$"
_ABSENT = "--"


def board_latex(board: Board, *, origin: str) -> bytes:
    """Return a row for each system, after the comment `origin`. Late entries follow under a rule of their own."""
    columns = board.columns("latex")
    headings = [heading_of(score) + ("" if board.compares(score) else _DAGGER) for score in (board.main, *columns)]
    name_headings = ["Team", "System"] if board.has_teams else ["System"]
    header = [
        "",
        *name_headings,
        headings[0],
        heading_of(INTERVAL),
        *map(name_cell, board.domain_columns),
        *headings[1:],
    ]

    def cells(row: Row) -> list[str]:
        main = board.cell(row, board.main)
        spec = _spec_of(board.main)
        interval = _ABSENT if main.low is None else f"{main.low:{spec}}--{_number(main.high, spec)}"
        others = [score_cell(score, board.cell(row, score)) for score in columns]
        domains = [score_cell(board.main, board.domain_cell(row, domain)) for domain in board.domain_columns]
        names = map(name_cell, [row.team, row.system] if board.has_teams else [row.system])
        return [str(row.position or "late"), *names, score_cell(board.main, main), interval, *domains, *others]

    blocks: list[Iterable[Sequence[str]]] = [[header], map(cells, board.rows)]
    if board.late_rows:
        blocks.append(map(cells, board.late_rows))
    alignment = ("r" + "l" * len(name_headings)).ljust(len(header), "r")
    table = tabular(alignment, blocks, width=len(header), footnotes=_footnotes(board, columns))
    meanings = [f"% {score.name}: {score.meaning}" for score in (board.main, *columns)]
    return document([f"% {origin}", *table, *meanings])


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


def name_cell(name: str) -> str:
    """Escape a name. A long one is broken into lines, or it would push the scores off the page."""
    if len(name) <= _LONGEST_UNBROKEN_NAME:
        return escaped(name)
    return rf"\parbox[t]{{10em}}{{\raggedright {escaped(name)}\strut}}"


def escaped(text: str) -> str:
    """Return users' text on one line, and with nothing that LaTeX would act on."""
    printed = "".join(letter for letter in " ".join(text.split()) if unicodedata.category(letter) != "Cc")
    return printed.translate(_ESCAPES)


def tabular(
    alignment: str, blocks: Sequence[Iterable[Sequence[str]]], *, width: int, footnotes: Sequence[str] = ()
) -> Iterator[str]:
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
    for footnote in footnotes:
        yield rf"\multicolumn{{{width}}}{{l}}{{{footnote}}} \\"
    yield r"\end{tabular}%"
    yield "}"


def document(lines: Iterable[str]) -> bytes:
    """Join the lines, below a comment on what they need."""
    body = "".join(f"{line}\n" for line in lines)
    is_latin = all(letter <= _LAST_LATIN_LETTER or letter in "‘’“”–—…" for letter in body)
    header = [_PREAMBLE] if is_latin else [_PREAMBLE, _OTHER_SCRIPTS]
    return "\n".join([*header, body]).encode()


def _footnotes(board: Board, columns: Sequence[Score]) -> list[str]:
    footnotes = []
    if not board.comparable:
        footnotes.append(f"{_DAGGER} Does not compare across {board.table.incomparable_across}.")
    if board.caveat:
        footnotes.append(board.caveat)
    if board.late_note:
        footnotes.append(board.late_note)
    if board.domain:
        footnotes.append(f"Only the domain {escaped(board.domain)}.")
    for score in (board.main, *columns):
        if score.error and board.has_errors(score):
            footnotes.append(rf"$\pm$ {score.error.footnote}")
        if score.doubt and board.rows_in_doubt(score):
            footnotes.append(f"{_DOUBLE_DAGGER} {score.doubt.footnote}")
    return footnotes


def _spec_of(score: Score) -> str:
    return ".1%" if score.format == "share" else f".{score.digits}f"


def _number(value: float | None, spec: str) -> str:
    return _ABSENT if value is None else escaped(format(value, spec))
