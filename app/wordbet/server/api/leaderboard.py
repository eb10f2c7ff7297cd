from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SubmissionsExported
from wordbet.server.subjects.leaderboard.bundle import bundle_of
from wordbet.server.subjects.leaderboard.charts import MEDIA_TYPES, ChartFormat, interval_chart
from wordbet.server.subjects.leaderboard.exports import leaderboard_csv, paper_tables_csv
from wordbet.server.subjects.leaderboard.latex import fact_sheets_latex, leaderboard_latex, paper_tables_latex
from wordbet.server.subjects.leaderboard.spreadsheets import CSV, Dialect
from wordbet.server.subjects.leaderboard.standings import Leaderboard, leaderboard_of
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.web.calls import CampaignCall
from wordbet.server.web.downloads import attachment, streamed
from wordbet.server.web.route_access import AsCampaignOrganizer, AsLeaderboardReader
from wordbet.server.web.schemas import ViewQuery, file_reply
from wordbet.server.web.score_readers import shows_scores

router = APIRouter(tags=["leaderboard"], prefix="/campaigns/{slug}")


_LATEX = "application/x-tex"


class CsvView(View):
    dialect: Dialect = Field("standard", description="`excel-fr` has semicolons, decimal commas and a byte-order mark.")


class BoardView(View):
    wait_for_tests: bool = Field(True, description="If false, a large board may come before its paired tests are done.")


@router.get("/leaderboard")
@shows_scores
def show_leaderboard(call: AsLeaderboardReader, view: Annotated[BoardView, Query()]) -> Leaderboard:
    """One row per team and system name."""
    share = call.may.checked_share(view.share)
    return leaderboard_of(call.site, call.campaign, view, share, wait_for_tests=view.wait_for_tests)


@router.get("/leaderboard.csv", **file_reply(CSV))
@shows_scores
def export_csv(call: AsLeaderboardReader, view: Annotated[CsvView, Query()]) -> Response:
    """The leaderboard with every score, unrounded."""
    content = leaderboard_csv(_board(call, view), call.campaign, view.dialect)
    return attachment(content, f"{call.campaign.slug}-leaderboard.csv", CSV)


@router.get("/leaderboard.tex", **file_reply(_LATEX))
@shows_scores
def export_latex(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The leaderboard as a LaTeX table."""
    content = leaderboard_latex(_board(call, view))
    return attachment(content, f"{call.campaign.slug}-leaderboard.tex", _LATEX)


@router.get("/paper-tables.tex", **file_reply(_LATEX))
@shows_scores
def export_paper_tables(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The two tables of the 1998 paper, with and without unknown words, in LaTeX."""
    return attachment(paper_tables_latex(_board(call, view)), f"{call.campaign.slug}-paper-tables.tex", _LATEX)


@router.get("/paper-tables.csv", **file_reply(CSV))
@shows_scores
def export_paper_tables_csv(call: AsLeaderboardReader, view: Annotated[CsvView, Query()]) -> Response:
    """The same two tables, unrounded."""
    content = paper_tables_csv(_board(call, view), view.dialect)
    return attachment(content, f"{call.campaign.slug}-paper-tables.csv", CSV)


@router.get("/fact-sheets.tex", **file_reply(_LATEX))
@shows_scores
def export_fact_sheets(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The systems' fact sheets as a LaTeX list."""
    content = fact_sheets_latex(_board(call, view), call.campaign.settings.questions)
    return attachment(content, f"{call.campaign.slug}-fact-sheets.tex", _LATEX)


@router.get("/submissions.zip", **file_reply("application/zip"))
@shows_scores
def export_submissions(call: AsCampaignOrganizer, view: ViewQuery) -> Response:
    """Each row's uploaded file, scores, fact sheet and per-item results. It holds the answers."""
    board = _board(call, view)

    def chunks() -> Iterator[bytes]:
        with call.site.transaction() as db:
            record(db, SubmissionsExported(actor=call.actor.name, campaign_id=call.campaign.id))
        yield from bundle_of(call.site, call.campaign, board)

    return streamed(call, chunks(), f"{call.campaign.slug}-submissions.zip", "application/zip")


@router.get("/charts/leaderboard.{chart_format}", **file_reply(*MEDIA_TYPES.values()))
@shows_scores
def export_chart(call: AsLeaderboardReader, chart_format: ChartFormat, view: ViewQuery) -> Response:
    """The main score of the first 100 systems, with intervals."""
    content = interval_chart(_board(call, view), chart_format)
    return attachment(content, f"{call.campaign.slug}-leaderboard.{chart_format}", MEDIA_TYPES[chart_format])


def _board(call: CampaignCall, view: View) -> Leaderboard:
    return leaderboard_of(call.site, call.campaign, view, call.may.checked_share(view.share))
