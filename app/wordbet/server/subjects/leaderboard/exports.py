"""What hosting adds to a leaderboard's exports: when and how each system was entered, and its fact sheet."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from wordbet.evaluation.boards import Row
from wordbet.evaluation.latex import document
from wordbet.evaluation.latex_text import escaped
from wordbet.evaluation.spreadsheets import Dialect, board_csv, ordering_column, series_csv, what_compares
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard
from wordbet.server.subjects.leaderboard.series_board import CombinedBoard
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS, FactSheet

Columns = dict[str, Callable[[Row], Any]]
_DETAILS = ("submission_id", "submitted_at", "kind", "pinned", "late")


def leaderboard_csv(shown: CampaignBoard, dialect: Dialect) -> bytes:
    campaign = shown.campaign
    facts = _fact_columns(question.name for question in campaign.settings.questions)
    extras: Columns = {name: partial(_detail, name) for name in _DETAILS}
    extras["share"] = lambda row: row.summary["share"]
    extras["final"] = lambda row: campaign.is_final
    return board_csv(
        shown.board,
        dialect,
        count_keys=campaign.settings.count_keys,
        extras=extras | facts,
        released_order=game_of(campaign).released_columns(campaign, list(facts)),
        about=shown.scope.columns | {"ordered_by": ordering_column(shown.board), "awaited_systems": len(shown.awaited)},
    )


def series_leaderboard_csv(shown: CombinedBoard, dialect: Dialect) -> bytes:
    board = shown.board
    questions = (name for row in board.rows for name in row.latest.details["facts"].answers)
    about = shown.scope.columns | {"ordered_by": board.main.name, "comparable": what_compares(board)}
    about["hidden_rounds"] = shown.hidden_rounds
    about["warnings"] = " ".join(shown.warnings)
    for scope in shown.scopes_of_rounds:
        about |= {f"{name}_{scope.slug}": scope.columns[name] for name in ("share", "excluded", "status")}
    return series_csv(board, dialect, extras=_fact_columns(questions), about=about)


def fact_sheets_latex(shown: CampaignBoard) -> bytes:
    """Return each system's fact sheet as an entry of a description list, since free text fits no column."""
    entries = [line for row in shown.board.all_rows for line in _latex_entry(row)]
    # LaTeX refuses a list without items.
    listed = [r"\begin{description}", *entries, r"\end{description}"] if entries else []
    # Ragged, as a link has few places at which to break.
    return document(
        [r"{\raggedright", rf"The systems of this leaderboard. {escaped(shown.caption)}", *listed, r"\par}"]
    )


def _latex_entry(row: Row) -> list[str]:
    facts: FactSheet = row.details["facts"]
    common = [(label, getattr(facts, name)) for name, label in COMMON_FACTS.items()]
    given = [(label, value) for label, value in [*common, *facts.answers.items()] if value]
    late = " (late)" if row.details["late"] else ""
    heading = rf"\item[] \textbf{{{escaped(row.team)} / {escaped(row.system)}}}{late}"
    return [heading, *(rf"  \newline\emph{{{escaped(label)}:}} {escaped(value)}" for label, value in given)]


def _fact_columns(questions: Iterable[str]) -> Columns:
    common: Columns = {name: partial(_fact, name) for name in COMMON_FACTS}
    return common | {f"question_{name}": partial(_answer, name) for name in questions}


def _detail(name: str, row: Row) -> Any:
    return row.details[name]


def _fact(name: str, row: Row) -> str:
    return getattr(row.details["facts"], name)


def _answer(question: str, row: Row) -> str | None:
    return row.details["facts"].answers.get(question)
