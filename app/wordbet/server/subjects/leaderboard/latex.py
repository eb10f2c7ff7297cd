"""Tables for an overview paper."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from wordbet.game.glossary import MEANINGS
from wordbet.server.subjects.campaigns.settings import Question
from wordbet.server.subjects.leaderboard.paper_tables import PAPER_TABLES, PaperTable
from wordbet.server.subjects.leaderboard.standings import Leaderboard, Standing
from wordbet.server.subjects.leaderboard.views import Subset
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS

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
_PERPLEXITIES = {"pp_sh": r"$PP_{\mathrm{Sh}}$", "pp_adjusted": r"$PP_{\mathrm{adj}}$", "pp_is": r"$PP_{\mathrm{is}}$"}
_SYSTEMS_ACROSS_A_PAGE = 4
_SYSTEMS_ON_A_PAGE = 12


class _Column(NamedTuple):
    title: str
    # For `format`.
    spec: str


# Later ones come last, so that the columns of 0.1.0 keep their places.
_COLUMNS = {
    "pp_text": _Column(r"$PP_{\mathrm{text}}$", ".2f"),
    "in_list": _Column("In list", "d"),
    "rank_1": _Column("Rank 1", "d"),
    "rank_5": _Column("Ranks 1--5", "d"),
    "mean_log_rank": _Column(r"$\log_2$ rank", ".3f"),
    "window_mean_rank": _Column("Window rank", ".0f"),
    "window_censored_share": _Column("Censored", ".1%"),
    "mean_rank": _Column("Mean rank", ".1f"),
    "unknown_share": _Column(r"\textless{}unk\textgreater{} answers", ".1%"),
}


def leaderboard_latex(board: Leaderboard) -> bytes:
    """Return a row for each system. Late entries follow under a rule of their own."""
    has_windows = any(row.scores["windows"] or row.windows_awaited for row in board.all_rows)
    columns = {name: column for name, column in _COLUMNS.items() if has_windows or not name.startswith("window_")}
    mark = "" if board.comparable else _DAGGER
    main = _PERPLEXITIES[board.ordered_by] + (mark if board.subset == "known" else "")
    header = ["", "Team", "System", main, r"95\% interval", *(column.title + mark for column in columns.values())]
    footnotes = [] if board.comparable else [f"{mark} Does not compare across vocabularies."]
    footnotes += filter(None, [board.caveat])
    if any(row.value("window_estimated", board.subset) for row in board.all_rows):
        footnotes.append(r"$\pm$ marks an estimated window rank, with the standard error of estimating.")
    if any(row.value("window_mean_only", board.subset) for row in board.all_rows):
        footnotes.append(f"{_DOUBLE_DAGGER} The system may have steered the sample, so only its mean rank is given.")

    def cells(row: Standing) -> list[str]:
        score = _number(row, board.ordered_by, board.subset, ".2f")
        low = _number(row, f"{board.ordered_by}_low", board.subset, ".2f")
        high = _number(row, f"{board.ordered_by}_high", board.subset, ".2f")
        interval = "--" if low == "--" else f"{low}--{high}"
        others = [_number(row, name, board.subset, column.spec) for name, column in columns.items()]
        return [str(row.position or "late"), _name(row.team), _name(row.system), score, interval, *others]

    blocks = [[header], map(cells, board.rows), *([map(cells, board.late_rows)] if board.late_rows else [])]
    table = _tabular("rll" + "r" * (len(header) - 3), blocks, width=len(header), footnotes=footnotes)
    meanings = [f"% {name}: {MEANINGS[name]}" for name in (board.ordered_by, *columns)]
    return _document([_origin(board, f"{board.subset} items"), *table, *meanings])


def paper_tables_latex(board: Leaderboard) -> bytes:
    """Return the 1998 paper's two tables: a column for each system, in blocks that fit across a page."""
    lines = [_origin(board, "the official entries")]
    incomparable = "" if board.comparable else "Each system has its own vocabulary, so the columns do not compare."
    for table in PAPER_TABLES:
        for number, on_page in enumerate(_in_groups(board.rows, _SYSTEMS_ON_A_PAGE)):
            lines += [r"\begin{table}", r"\centering"]
            for rows in _in_groups(on_page, _SYSTEMS_ACROSS_A_PAGE):
                lines += [*_paper_block(table, rows), r"\par\medskip"]
            title = f"Ranks and perplexity, {table.title}{' (continued)' if number else ''}."
            caption = " ".join(filter(None, [title, incomparable, board.caveat]))
            lines += [rf"\caption{{{caption}}}", r"\end{table}"]
    return _document(lines)


def fact_sheets_latex(board: Leaderboard, questions: Sequence[Question]) -> bytes:
    """Return each system's fact sheet as an entry of a description list, since free text fits no column."""
    lines = [_origin(board, "the systems"), r"\begin{description}"]
    for row in board.all_rows:
        facts = {label: getattr(row.facts, name) for name, label in COMMON_FACTS.items()}
        answers = [(question.name, row.facts.answers.get(question.name)) for question in questions]
        lines.append(rf"\item[] \textbf{{{_text(row.team)} / {_text(row.system)}}}{' (late)' if row.late else ''}")
        given = [(label, value) for label, value in [*facts.items(), *answers] if value]
        lines += [rf"  \newline\emph{{{_text(label)}:}} {_text(value)}" for label, value in given]
    # LaTeX refuses a list without items.
    return _document([*lines, r"\end{description}"] if board.all_rows else lines[:1])


def _in_groups(rows: Sequence[Standing], size: int) -> list[Sequence[Standing]]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _paper_block(table: PaperTable, rows: Sequence[Standing]) -> Iterator[str]:
    header = [["Team", *(_name(row.team) for row in rows)], ["System", *(_name(row.system) for row in rows)]]
    body = []
    for name, label in table.lines.items():
        spec = ".1f" if name in ("pp_sh", "pp_is", "mean_rank") else ",d"
        body.append([_PERPLEXITIES.get(name, label), *(_number(row, name, table.subset, spec) for row in rows)])
    return _tabular("l" + "r" * len(rows), [header, body], width=1 + len(rows))


def _number(row: Standing, name: str, subset: Subset, spec: str) -> str:
    if row.windows_awaited and name.startswith("window_"):
        return "awaited"
    value = row.value(name, subset)
    if value is None:
        is_infinite = name in ("pp_sh", "pp_adjusted") and not row.rank_only and row.scores[subset]["items"]
        return r"$\infty$" if is_infinite else "--"
    if name != "window_mean_rank" or not row.value("window_estimated", subset):
        return _text(format(value, spec))
    error = row.value("window_estimation_error", subset)
    mark = _DOUBLE_DAGGER if row.value("window_mean_only", subset) else ""
    return rf"{value:{spec}} $\pm$ {error:{spec}}{mark}"


def _name(name: str) -> str:
    """A long one is broken into lines, or it would push the scores off the page."""
    if len(name) <= _LONGEST_UNBROKEN_NAME:
        return _text(name)
    return rf"\parbox[t]{{10em}}{{\raggedright {_text(name)}\strut}}"


def _text(text: str) -> str:
    """On one line, and with nothing that LaTeX would act on."""
    printed = "".join(letter for letter in " ".join(text.split()) if unicodedata.category(letter) != "Cc")
    return printed.translate(_ESCAPES)


def _tabular(
    alignment: str, blocks: Sequence[Iterable[Sequence[str]]], *, width: int, footnotes: Sequence[str] = ()
) -> Iterator[str]:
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


def _origin(board: Leaderboard, what: str) -> str:
    track = f" Track: {_text(board.track.choice)}." if board.track else ""
    return f"% Campaign {board.campaign}, {what} of the {board.share} share.{track}"


def _document(lines: Iterable[str]) -> bytes:
    body = "".join(f"{line}\n" for line in lines)
    is_latin = all(letter <= _LAST_LATIN_LETTER or letter in "‘’“”–—…" for letter in body)
    header = [_PREAMBLE] if is_latin else [_PREAMBLE, _OTHER_SCRIPTS]
    return "\n".join([*header, body]).encode()
