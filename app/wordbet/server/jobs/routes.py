from datetime import datetime

from fastapi import APIRouter

from wordbet.server.jobs import service
from wordbet.server.site import Site
from wordbet.server.web.permissions import AsOrganizer
from wordbet.server.web.schemas import Reply

router = APIRouter(tags=["operations"])


class RunningJob(Reply):
    id: str
    kind: str
    submission_id: str | None
    worker: str | None
    stage: str | None
    progress: float


class WorkerReply(Reply):
    id: str
    description: str
    seen_at: datetime


class QueueReply(Reply):
    waiting: dict[str, int]
    running: list[RunningJob]
    workers: list[WorkerReply]


def queue_state(site: Site) -> QueueReply:
    with site.transaction() as db:
        return QueueReply(
            waiting={queue: n for (queue, status), n in service.job_counts(db).items() if status == "queued"},
            running=RunningJob.of_all(service.running_jobs(db)),
            workers=WorkerReply.of_all(service.live_workers(db)),
        )


@router.get("/queue")
def show_queue(call: AsOrganizer) -> QueueReply:
    """Jobs waiting in each queue, jobs under way, and live workers."""
    return queue_state(call.site)
