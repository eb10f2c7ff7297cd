"""The two tables of the 1998 paper."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from wordbet.base.errors import WordbetError
from wordbet.evaluation.latex import LATEX
from wordbet.evaluation.spreadsheets import CSV
from wordbet.server.api.leaderboard import CsvView
from wordbet.server.games.words.paper_tables import paper_tables_csv, paper_tables_latex, paper_tables_name
from wordbet.server.subjects.leaderboard.campaign_board import CampaignBoard
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import AsLeaderboardReader, campaigns_of
from wordbet.server.web.schemas import ViewQuery, file_reply
from wordbet.server.web.score_readers import board_for, shows_scores

router = APIRouter(tags=["leaderboard"], prefix="/campaigns/{slug}", dependencies=campaigns_of("words"))


@router.get("/paper-tables.tex", **file_reply(LATEX))
@shows_scores
def export_paper_tables(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The two tables of the 1998 paper, with and without unknown words, in LaTeX."""
    shown = _whole_board(call, view)
    return attachment(paper_tables_latex(shown), paper_tables_name(shown, "tex"), LATEX)


@router.get("/paper-tables.csv", **file_reply(CSV))
@shows_scores
def export_paper_tables_csv(call: AsLeaderboardReader, view: Annotated[CsvView, Query()]) -> Response:
    """The same two tables, unrounded."""
    shown = _whole_board(call, view)
    return attachment(paper_tables_csv(shown, view.dialect), paper_tables_name(shown, "csv"), CSV)


def _whole_board(call: AsLeaderboardReader, view: View) -> CampaignBoard:
    if view.domain is not None:
        raise WordbetError("The paper's tables need scores on known words, which a domain lacks. Leave out the domain.")
    return board_for(call, view)
