"""Scores beside an outside figure, and the test text's own statistics."""

from fastapi import APIRouter, Response

from wordbet.formats.figures import FIGURES_BYTES
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.subjects.campaigns.report_job import read_corpus_report
from wordbet.server.subjects.leaderboard.charts import MEDIA_TYPES, ChartFormat, zipf_chart
from wordbet.server.subjects.leaderboard.outside_figures import OutsideCorrelations, outside_correlations, store_figures
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import AsCampaignOrganizer
from wordbet.server.web.schemas import file_body, file_reply
from wordbet.server.web.score_readers import shows_scores

router = APIRouter(tags=["results"], prefix="/campaigns/{slug}")


@router.put("/outside-figures", openapi_extra=file_body("text/csv"))
async def set_outside_figures(call: AsCampaignOrganizer) -> OutsideCorrelations:
    """Store a CSV with the columns `system`, perhaps `team`, and one figure, and correlate every score with it."""
    with call.site.files.scratch() as folder:
        table = folder / "table"
        await receive_file(call, table, limit=FIGURES_BYTES)
        campaign = await shows_scores(store_figures)(
            call.site, campaign=call.campaign, table=table, actor=call.actor.name
        )
    return await shows_scores(outside_correlations)(call.site, campaign)


@router.get("/correlations")
@shows_scores
def show_correlations(call: AsCampaignOrganizer) -> OutsideCorrelations:
    """Pearson, Spearman and Kendall correlations of every score with the stored outside figure."""
    return outside_correlations(call.site, call.campaign)


@router.get("/charts/zipf.{chart_format}", **file_reply(*MEDIA_TYPES.values()))
def show_zipf_chart(call: AsCampaignOrganizer, chart_format: ChartFormat) -> Response:
    """The Zipf curves of the test text."""
    report = read_corpus_report(call.site.files, call.campaign)
    if report is None:
        raise NotFound("The corpus report is not ready yet." if call.campaign.has_text else "There is no test text.")
    content = zipf_chart(report["curves"], chart_format)
    return attachment(content, f"zipf.{chart_format}", MEDIA_TYPES[chart_format])
