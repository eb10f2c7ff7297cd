"""Clarkson and Robinson's question: which score follows an outside figure best?"""

from pathlib import Path

import numpy as np
from fastapi import APIRouter, Response
from starlette.concurrency import run_in_threadpool

from wordbet.base.errors import WordbetError
from wordbet.formats.figures import FIGURES_BYTES, read_figures, same_name
from wordbet.game.correlation import correlations
from wordbet.server.audit.service import record
from wordbet.server.campaigns.report_job import read_corpus_report
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.leaderboard.charts import MEDIA_TYPES, ChartFormat, zipf_chart
from wordbet.server.leaderboard.details import Correlation
from wordbet.server.leaderboard.exports import flat_scores
from wordbet.server.leaderboard.routes import board_for
from wordbet.server.leaderboard.views import View
from wordbet.server.refusals import NotFound
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.calls import CampaignCall
from wordbet.server.web.downloads import attachment
from wordbet.server.web.permissions import AsCampaignOrganizer
from wordbet.server.web.schemas import Reply, file_body, file_reply

router = APIRouter(tags=["results"], prefix="/campaigns/{slug}")
_FEWEST_SYSTEMS = 3


class OutsideCorrelations(Reply):
    figure: str | None
    systems: int
    correlations: list[Correlation]


@router.put("/outside-figures", openapi_extra=file_body("text/csv"))
async def set_outside_figures(call: AsCampaignOrganizer) -> OutsideCorrelations:
    """Store a CSV with the columns `system`, perhaps `team`, and one figure, and correlate every score with it."""
    with call.site.files.scratch() as folder:
        await receive_file(call, folder / "table", limit=FIGURES_BYTES)
        await run_in_threadpool(_store_figures, call, folder / "table")
    return await run_in_threadpool(show_correlations, call)


@router.get("/correlations")
def show_correlations(call: AsCampaignOrganizer) -> OutsideCorrelations:
    """Pearson, Spearman and Kendall correlations of every score with the stored outside figure."""
    stored = call.campaign.outside_figures
    values = {(team, system): value for team, system, value in stored.get("values", [])}
    rows = [row for row in board_for(call, View()).rows if (row.team, row.system) in values] if values else []
    outside = np.array([values[row.team, row.system] for row in rows])
    scores = [flat_scores(row.scores, call.campaign) for row in rows]
    names = [name for name in flat_scores({}, call.campaign) if not name.endswith(("_low", "_high"))]
    found = (
        Correlation(name=name, **correlations(np.array([each[name] for each in scores], float), outside))
        for name in names
    )
    defined = [each for each in found if each.spearman is not None and each.n >= _FEWEST_SYSTEMS]
    return OutsideCorrelations(figure=stored.get("name"), systems=len(rows), correlations=defined)


@router.get("/charts/zipf.{chart_format}", **file_reply(*MEDIA_TYPES.values()))
def show_zipf_chart(call: AsCampaignOrganizer, chart_format: ChartFormat) -> Response:
    """The Zipf curves of the test text."""
    report = read_corpus_report(call.site.files, call.campaign)
    if report is None:
        raise NotFound("The corpus report is not ready yet.")
    return attachment(zipf_chart(report["curves"], chart_format), f"zipf.{chart_format}", MEDIA_TYPES[chart_format])


def _store_figures(call: CampaignCall, path: Path) -> None:
    name, figures = read_figures(path)
    rows, values = board_for(call, View()).rows, {}
    for figure in figures:
        matches = [
            row for row in rows if same_name(figure.system, row.system) and same_name(figure.team or row.team, row.team)
        ]
        if len(matches) != 1:
            cause = "several teams have it, so add a `team` column" if matches else "it is not on the leaderboard"
            raise WordbetError(f"The system {figure.system[:100]!r} cannot be matched: {cause}.")
        if (matches[0].team, matches[0].system) in values:
            raise WordbetError(f"The system {figure.system!r} has two rows.")
        values[matches[0].team, matches[0].system] = figure.value
    if len(values) < _FEWEST_SYSTEMS:
        raise WordbetError(f"A correlation needs at least {_FEWEST_SYSTEMS} systems; the table has {len(values)}.")
    call.campaign.outside_figures = {"name": name, "values": [[*system, value] for system, value in values.items()]}
    with call.site.transaction() as db:
        db.get_one(Campaign, call.campaign.id).outside_figures = call.campaign.outside_figures
        record(db, actor=call.actor.name, action="set outside figures", campaign_id=call.campaign.id)
