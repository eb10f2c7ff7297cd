"""What an organizer checks a test by: its text's Zipf curves, and its suspect items."""

from fastapi import APIRouter, Response

from wordbet.evaluation.charts import MEDIA_TYPES, ChartFormat, zipf_chart
from wordbet.server.foundation.refusals import NotFound
from wordbet.server.games.words import review
from wordbet.server.games.words.corpus_report import read_corpus_report
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import AsCampaignOrganizer, campaigns_of
from wordbet.server.web.schemas import file_reply

router = APIRouter(prefix="/campaigns/{slug}", dependencies=campaigns_of("words"))


@router.get("/charts/zipf.{chart_format}", tags=["results"], **file_reply(*MEDIA_TYPES.values()))
def show_zipf_chart(call: AsCampaignOrganizer, chart_format: ChartFormat) -> Response:
    """The Zipf curves of the test text."""
    report = read_corpus_report(call.site.files, call.campaign)
    if report is None:
        raise NotFound("The corpus report is not ready yet." if call.campaign.has_text else "There is no test text.")
    slug = call.campaign.slug
    content = zipf_chart(report["curves"], chart_format, caption=f"Campaign {slug}: the whole test text.")
    return attachment(content, f"{slug}-zipf.{chart_format}", MEDIA_TYPES[chart_format])


@router.get("/review", tags=["review"])
def review_items(call: AsCampaignOrganizer) -> review.Review:
    """Near misses, items that every system fails, and excluded items."""
    return review.review_items(call.site, call.campaign)
