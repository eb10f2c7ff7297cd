"""The two tables of the 1998 campaign's paper (Jardino et al., section 6), as LaTeX and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wordbet.evaluation.boards import Row, cell_of
from wordbet.evaluation.latex import document, heading_of, name_cell, score_cell, tabular
from wordbet.evaluation.spreadsheets import Dialect, to_csv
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
_SYSTEMS_ON_A_PAGE = 12


def paper_tables_latex(shown: CampaignBoard) -> bytes:
    """Return a column for each system, in blocks that fit across a page."""
    board = shown.board
    lines = [f"% {shown.origin('the official entries')}"]
    incomparable = "" if board.comparable else "Each system has its own vocabulary, so the columns do not compare."
    for table in _TABLES:
        for number, on_page in enumerate(_in_groups(board.rows, _SYSTEMS_ON_A_PAGE)):
            lines += [r"\begin{table}", r"\centering"]
            for rows in _in_groups(on_page, _SYSTEMS_ACROSS_A_PAGE):
                lines += [*_block(table, rows), r"\par\medskip"]
            title = f"Ranks and perplexity, {table.title}{' (continued)' if number else ''}."
            caption = " ".join(filter(None, [title, incomparable, board.caveat]))
            lines += [rf"\caption{{{caption}}}", r"\end{table}"]
    return document(lines)


def paper_tables_csv(shown: CampaignBoard, dialect: Dialect) -> bytes:
    """Return one table under the other, with a column for each system."""
    systems = shown.board.rows
    header = ["table", "score", *(f"{row.team} / {row.system}" for row in systems)]
    rows = (
        [table.title, label, *(row.value(SCORES[name], table.subset) for row in systems)]
        for table in _TABLES
        for name, label in table.lines.items()
    )
    return to_csv(header, rows, dialect)


def _in_groups(rows: Sequence[Row], size: int) -> list[Sequence[Row]]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _block(table: _Table, rows: Sequence[Row]) -> Iterator[str]:
    header = [["Team", *(name_cell(row.team) for row in rows)], ["System", *(name_cell(row.system) for row in rows)]]
    body = []
    for name, label in table.lines.items():
        score = SCORES[name]
        spec = ".1f" if score.digits else ",d"
        cells = [score_cell(score, cell_of(SCORES, row, score, table.subset), spec) for row in rows]
        is_symbol = label.startswith("PP_")
        body.append([heading_of(score) if is_symbol else label, *cells])
    return tabular("l" + "r" * len(rows), [header, body], width=1 + len(rows))
