from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from wordbet.evaluation.charts import MEDIA_TYPES, ChartFormat, interval_chart
from wordbet.evaluation.latex import LATEX, board_latex
from wordbet.evaluation.spreadsheets import CSV, Dialect
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import SubmissionsExported
from wordbet.server.subjects.leaderboard.bundle import bundle_of
from wordbet.server.subjects.leaderboard.exports import fact_sheets_latex, leaderboard_csv
from wordbet.server.subjects.leaderboard.replies import Leaderboard, leaderboard_reply
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.web.downloads import attachment, streamed
from wordbet.server.web.route_access import AsCampaignOrganizer, AsLeaderboardReader
from wordbet.server.web.schemas import ViewQuery, file_reply
from wordbet.server.web.score_readers import board_for, shows_scores

router = APIRouter(tags=["leaderboard"], prefix="/campaigns/{slug}")
extras_router = APIRouter(tags=["leaderboard"], prefix="/campaigns/{slug}")


class CsvView(View):
    dialect: Dialect = Field("standard", description="`excel-fr` has semicolons, decimal commas and a byte-order mark.")


class BoardView(View):
    wait_for_tests: bool = Field(True, description="If false, a large board may come before its paired tests are done.")


@router.get("/leaderboard")
@shows_scores
def show_leaderboard(call: AsLeaderboardReader, view: Annotated[BoardView, Query()]) -> Leaderboard:
    """One row per team and system name."""
    return leaderboard_reply(board_for(call, view, wait_for_tests=view.wait_for_tests))


@router.get("/leaderboard.csv", **file_reply(CSV))
@shows_scores
def export_csv(call: AsLeaderboardReader, view: Annotated[CsvView, Query()]) -> Response:
    """The leaderboard with every score, unrounded."""
    shown = board_for(call, view)
    return attachment(leaderboard_csv(shown, view.dialect), shown.scope.file_name("leaderboard", "csv"), CSV)


@router.get("/leaderboard.tex", **file_reply(LATEX))
@shows_scores
def export_latex(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The leaderboard as a LaTeX table."""
    shown = board_for(call, view)
    content = board_latex(shown.board, caption=shown.caption)
    return attachment(content, shown.scope.file_name("leaderboard", "tex"), LATEX)


@extras_router.get("/fact-sheets.tex", **file_reply(LATEX))
@shows_scores
def export_fact_sheets(call: AsLeaderboardReader, view: ViewQuery) -> Response:
    """The systems' fact sheets as a LaTeX list."""
    shown = board_for(call, view)
    return attachment(fact_sheets_latex(shown), shown.scope.file_name("fact-sheets", "tex"), LATEX)


@extras_router.get("/submissions.zip", **file_reply("application/zip"))
@shows_scores
def export_submissions(call: AsCampaignOrganizer, view: ViewQuery) -> Response:
    """Each row's uploaded file, scores, fact sheet and per-item results. It holds the answers."""
    shown = board_for(call, view)

    def chunks() -> Iterator[bytes]:
        with call.site.transaction() as db:
            record(db, SubmissionsExported(actor=call.actor.name, campaign_id=call.campaign.id))
        yield from bundle_of(call.site, shown)

    return streamed(call, chunks(), shown.scope.file_name("submissions", "zip"), "application/zip")


@extras_router.get("/charts/leaderboard.{chart_format}", **file_reply(*MEDIA_TYPES.values()))
@shows_scores
def export_chart(call: AsLeaderboardReader, chart_format: ChartFormat, view: ViewQuery) -> Response:
    """The main score of the first 100 systems, with intervals."""
    shown = board_for(call, view)
    content = interval_chart(shown.board, chart_format, caption=shown.caption)
    return attachment(content, shown.scope.file_name("leaderboard", chart_format), MEDIA_TYPES[chart_format])
