from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import Field
from sqlalchemy import select

from wordbet.server.events.audit import record
from wordbet.server.events.kinds import CampaignExported
from wordbet.server.foundation.schemas import Reply
from wordbet.server.operations.archives import write_archive
from wordbet.server.web.downloads import made_file
from wordbet.server.web.route_access import AsAdministrator, AsCampaignOrganizer, AsProbe
from wordbet.server.web.schemas import file_reply

root_router = APIRouter(tags=["operations"])
router = APIRouter(tags=["operations"])


class Health(Reply):
    status: str = "ok"


class Readiness(Health):
    faults: list[str] = Field(description="With any, `status` is `degraded`.")


@root_router.get("/healthz")
async def health(site: AsProbe) -> Health:
    """The process is alive."""
    return Health()


@root_router.get("/readyz")
def readiness(site: AsProbe) -> Readiness:
    """It can accept a submission: the database and the files answer.

    A broker that is away only delays scores. It shows in `faults`, not as a 503, which would have uploads turned away.
    """
    with site.transaction() as db:
        db.execute(select(1))
    site.files.keys("readiness")
    with site.files.scratch() as folder:
        (folder / "probe").write_bytes(b"ready")
    if site.is_broker_away:
        return Readiness(status="degraded", faults=["The broker does not answer, so jobs wait."])
    return Readiness(faults=[])


@root_router.get("/metrics", **file_reply("text/plain"))
def metrics(call: AsAdministrator) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(call.request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)


@router.get("/campaigns/{slug}/archive", **file_reply("application/zip"))
def export_campaign(call: AsCampaignOrganizer) -> Response:
    """The whole campaign, answers included, for `wordbet admin import`."""

    @contextmanager
    def archive() -> Iterator[Path]:
        with call.site.transaction() as db:
            record(db, CampaignExported(actor=call.actor.name, campaign_id=call.campaign.id))
        with call.site.files.scratch() as folder:
            write_archive(call.site, folder / "archive.zip", slug=call.campaign.slug)
            yield folder / "archive.zip"

    return made_file(call, archive(), f"{call.campaign.slug}.wordbet.zip", "application/zip")
