"""The two tables of the 1998 campaign's paper (Jardino et al., section 6), as LaTeX and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from wordbet.evaluation.boards import LEVEL_WITH, Board, Row, cell_of
from wordbet.evaluation.latex import (
    document,
    heading_of,
    heights_of_names,
    in_pages,
    level_note,
    notes,
    score_cell,
    tabular,
)
from wordbet.evaluation.latex_text import escaped, name_cell
from wordbet.evaluation.plain_tables import written_peers
from wordbet.evaluation.scopes import NamedSubset, Scope
from wordbet.evaluation.spreadsheets import Dialect, ordering_column, to_csv, what_compares
from wordbet.game.scores import ALL
from wordbet.game.words.scores import SCORES
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard


@dataclass(frozen=True)
class _Table:
    title: str
    subset: str
    # A score's name -> what the paper calls it
    lines: dict[str, str]


_LINES = {
    "items": "reference words",
    "pp_sh": "PP_Sh",
    "in_list": "words in list",
    "mean_rank": "mean rank",
    "rank_1": "words at rank 1",
    "rank_5": "words at ranks 1 to 5",
}
_TABLES = (
    # A team reports one perplexity, on all the words.
    _Table("with unknown words", "all", _LINES | {"pp_is": "PP_is"}),
    _Table("without unknown words", "known", _LINES),
)
_SYSTEMS_ACROSS_A_PAGE = 4
_OWN_VOCABULARIES = "Systems may have their own vocabularies, so only PP adjusted compares between columns."


def paper_tables_latex(shown: CampaignBoard) -> bytes:
    """Return a column for each system, in blocks that fit across a page."""
    board = shown.board
    blocks = _in_groups(board.rows, _SYSTEMS_ACROSS_A_PAGE)
    lines = []
    for table in _TABLES:
        remarks = [escaped(_scope_of(shown, table).caption), level_note(board)]
        if not board.comparable:
            remarks.append(_OWN_VOCABULARIES)
        if not board.rows:
            remarks.append("This view has no system.")
        if board.late_rows:
            remarks.append("Late entries are left out.")
        for number, on_page in enumerate(in_pages(blocks, partial(_height, board, table)) or [[]]):
            lines += [r"\begin{table}", r"\centering"]
            for rows in on_page:
                lines += [*_block(board, table, rows), r"\par\medskip"]
            title = f"Ranks and perplexity, {table.title}{' (continued)' if number else ''}."
            lines += [rf"\caption{{{title}}}", *notes(remarks), r"\end{table}"]
    return document(lines)


def paper_tables_csv(shown: CampaignBoard, dialect: Dialect) -> bytes:
    """Return the two tables and the standings, one under the other, with a column for each system."""
    board = shown.board
    of_board = {"ordered_by": ordering_column(board), "comparable": what_compares(board)}
    systems = [f"{row.team} / {row.system}" for row in board.rows]
    lines = []
    for table in _TABLES:
        about = _scope_of(shown, table).columns | of_board
        for name, label in table.lines.items():
            scores = [row.value(SCORES[name], table.subset) for row in board.rows]
            lines.append([table.title, label, *scores, *about.values()])
    about = shown.scope.columns | of_board
    lines += [["standings", name, *cells, *about.values()] for name, cells in _standings(board).items()]
    return to_csv(["table", "score", *systems, *shown.scope.columns, *of_board], lines, dialect)


def paper_tables_name(shown: CampaignBoard, extension: str) -> str:
    """The file has both subsets. The one that was asked for only orders the systems."""
    ordering = shown.board.ordering_subset
    content = "paper-tables" if ordering == ALL else f"paper-tables-by_{ordering}"
    return replace(shown.scope, subset=None).file_name(content, extension)


def _standings(board: Board) -> dict[str, list[Any]]:
    main = [board.cell(row, board.main) for row in board.rows]
    return {
        "position": [row.position for row in board.rows],
        "level with": [" ".join(map(str, row.indistinct_from)) for row in board.rows],
        ordering_column(board): [row.value(board.main, board.ordering_subset) for row in board.rows],
        "infinite": [cell.is_infinite for cell in main],
    }


def _scope_of(shown: CampaignBoard, table: _Table) -> Scope:
    return replace(shown.scope, subset=NamedSubset(table.subset, SCORES.subsets[table.subset]))


def _in_groups(rows: Sequence[Row], size: int) -> list[Sequence[Row]]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _height(board: Board, table: _Table, rows: Sequence[Row]) -> int:
    """In lines: those of the names, and of the scores; and three for the positions, the main score and the rules."""
    by_name = zip(*(heights_of_names(board, row) for row in rows), strict=True)
    return sum(map(max, by_name)) + len(table.lines) + 3


def _block(board: Board, table: _Table, rows: Sequence[Row]) -> Iterator[str]:
    about_systems = {
        "Team": [row.team for row in rows],
        "System": [row.system for row in rows],
        "Position": [str(row.position) for row in rows],
        LEVEL_WITH.label: [written_peers(board, row) for row in rows],
    }
    header = [[label, *(name_cell(each, flush_right=True) for each in cells)] for label, cells in about_systems.items()]
    body = []
    for name, label in table.lines.items():
        score = SCORES[name]
        spec = ".1f" if score.digits else ",d"
        cells = [score_cell(score, cell_of(SCORES, row, score, table.subset), spec) for row in rows]
        is_symbol = label.startswith("PP_")
        body.append([heading_of(score) if is_symbol else label, *cells])
    if not board.comparable:
        adjusted = [score_cell(board.main, cell_of(SCORES, row, board.main, ALL), ".1f") for row in rows]
        header.append([heading_of(board.main), *adjusted])
    return tabular("l" + "r" * len(rows), [header, body])
