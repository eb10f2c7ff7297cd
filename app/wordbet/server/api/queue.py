from fastapi import APIRouter

from wordbet.server.jobs.queue import QueueReply, queue_state
from wordbet.server.web.route_access import AsAdministrator

router = APIRouter(tags=["operations"])


@router.get("/queue")
def show_queue(call: AsAdministrator) -> QueueReply:
    """Jobs waiting in each queue, jobs under way, and live workers."""
    return queue_state(call.site)
