"""Scores beside an outside figure, such as a word error rate."""

from fastapi import APIRouter

from wordbet.evaluation.outside_figures import FIGURES_BYTES
from wordbet.server.subjects.leaderboard.outside_figures import OutsideCorrelations, outside_correlations, store_figures
from wordbet.server.web.bodies import receive_file
from wordbet.server.web.route_access import AsCampaignOrganizer
from wordbet.server.web.schemas import file_body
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
