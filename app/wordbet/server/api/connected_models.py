"""Models that only call out, as `wordbet connect` does. docs/connect.md shows how to write such a client."""

import time
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import Field, FiniteFloat, field_validator
from starlette.concurrency import run_in_threadpool

from wordbet.betservice import transport
from wordbet.betservice.bets_on_tokens import PlayerInfo
from wordbet.betservice.protocol import ARROW, JSON, LARGEST_REPLY, Info
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.jobs.parking import wake_jobs
from wordbet.server.subjects.game import OpenRequest
from wordbet.server.subjects.live import connected_models, relayed_requests
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import AnsweringCall
from wordbet.server.web.request_limits import allow_body, announced_size
from wordbet.server.web.route_access import AsAnswerer, AsFrequentAnswerer, AsMember
from wordbet.server.web.schemas import IdempotencyKey, file_body, file_reply
from wordbet.server.web.score_readers import change_and_describe, shows_scores
from wordbet.server.web.submission_status import SubmissionReply, submission_reply
from wordbet.server.web.waiting_room import Seat, waiting_room_of
from wordbet.text.names import Name

router = APIRouter(tags=["connections"])

# In bytes. Every request allows a reply of this size.
_SMALL_REPLY = 256 << 10
_EARLY_LOOKS = 4
_EXCHANGE = file_reply(JSON, ARROW)
_EXCHANGE["responses"][204] = {"description": "No request came in time, or the run has ended."}
_OPTIONAL_BODY = {"requestBody": file_body()["requestBody"] | {"required": False}}


class Prospect(Reply):
    submission: SubmissionReply | None = Field(description="The connected one with work left, or else on the board.")
    baseline: bool = Field(description="The token is an organizer's, so an entry is a baseline.")
    entry_refusal: str | None = Field(description="Why a new entry would be refused now.")
    final_refusal: str | None = Field(description="Why this system cannot do the team's final run now.")


class Reconnection(Body):
    info: Info | PlayerInfo = Field(description="For words, what a bet service would answer to /info.")

    @field_validator("info", mode="before")
    @classmethod
    def _read_as_of_its_game(cls, info: Any) -> Info | PlayerInfo:
        """Or an error would list the faults of both kinds."""
        is_of_bytes = isinstance(info, dict) and info.get("game") == "bytes"
        return PlayerInfo.model_validate(info) if is_of_bytes else Info.model_validate(info)


class NewConnection(Reconnection):
    name: Name = Field(description="The system's name.")
    fingerprint: list[FiniteFloat] = Field([], max_length=64, description="Kept in `source`, to know the model by.")
    predicted_perplexity: float | None = Field(None, ge=1)


@router.get("/campaigns/{slug}/connections")
@shows_scores
def show_prospect(call: AsMember, name: Name) -> Prospect:
    """What connecting under a system's name would come to. Ask before you load a model: it changes nothing."""
    with call.site.transaction() as db:
        found = connected_models.prospect_of(db, campaign=call.campaign, team=call.own_team, name=name)
    return Prospect(
        submission=submission_reply(call.site, call.campaign, found.submission) if found.submission else None,
        baseline=call.own_team is None,
        entry_refusal=found.entry_refusal,
        final_refusal=found.final_refusal,
    )


@router.post("/campaigns/{slug}/connections", status_code=202)
async def enter_connected(
    call: AsMember, body: NewConnection, idempotency_key: IdempotencyKey = None
) -> SubmissionReply:
    """Enter a model that will fetch its requests at /exchange. With an organizer's token, it is a baseline."""

    def enter(db: Transaction) -> Submission:
        return connected_models.enter_connected(
            db,
            call.site,
            campaign=call.campaign,
            team=call.own_team,
            name=body.name,
            info=body.info,
            fingerprint=body.fingerprint,
            predicted_perplexity=body.predicted_perplexity,
            idempotency_key=idempotency_key,
            actor=call.actor.name,
        )

    return await change_and_describe(call, enter)


@router.put("/submissions/{submission_id}/connection")
async def connect_again(call: AsAnswerer, body: Reconnection) -> SubmissionReply:
    """Come back after a restart. Open requests are made again, and a paused final run goes on."""

    def connect(db: Transaction) -> Submission:
        may = call.may_under_lock(db)
        if call.submission.kind != "baseline":
            may.mend(call.submission).require()
        return connected_models.connect_again(
            db,
            call.site,
            campaign=may.campaign,
            submission_id=call.submission.id,
            info=body.info,
            actor=call.actor.name,
        )

    return await change_and_describe(call, connect)


@router.post("/submissions/{submission_id}/exchange", openapi_extra=_OPTIONAL_BODY, **_EXCHANGE)
async def exchange(
    call: AsFrequentAnswerer,
    reply_to: Annotated[Name | None, Query(description="The `Wordbet-Request` that the body replies to.")] = None,
    wait: Annotated[float, Query(ge=0, le=25, description="Seconds to wait for a request.")] = 20,
) -> Response:
    """Hand in a reply, if any, and get the next request. It is safe to repeat.

    The headers `Wordbet-Request`, `Wordbet-Route` and `Wordbet-Accept` give its id, its route and the wanted reply.
    """
    with waiting_room_of(call).seat(call.submission_id) as seat:
        found = await _take_reply(call, reply_to) if reply_to else None
        found = found or await _await_request(call, seat, wait, has_replied=bool(reply_to))
    if found is None:
        return Response(status_code=204)
    question = found.question
    headers = {"Wordbet-Request": found.id, "Wordbet-Route": question.route, "Wordbet-Accept": question.accept}
    return Response(question.body, media_type=question.media_type, headers=headers)


async def _take_reply(call: AnsweringCall, request_id: str) -> OpenRequest | None:
    """Return any request that is already waiting. Of a team's large bodies, only one that is awaited is in memory."""
    scope = call.request.scope
    size = announced_size(scope)
    if size is not None and size <= _SMALL_REPLY:
        return await _deliver(call, request_id)
    async with waiting_room_of(call).desk_of(call.team_id):
        largest = await run_in_threadpool(
            call.connections.largest_reply, call.site, submission_id=call.submission_id, request_id=request_id
        )
        if largest is not None:
            allow_body(scope, largest)
            return await _deliver(call, request_id)
    # It must still be read, or its sender would not get the next request.
    allow_body(scope, LARGEST_REPLY)
    async for _ in call.request.stream():
        pass
    return None


async def _deliver(call: AnsweringCall, request_id: str) -> OpenRequest | None:
    media_type, _, _ = call.request.headers.get("content-type", "").lower().partition(";")
    # Not `body()`, which the request would keep while the call waits.
    body = b"".join([chunk async for chunk in call.request.stream()])
    reply = transport.Reply(media_type.strip(), body)
    return await run_in_threadpool(
        call.connections.take_reply, call.site, submission_id=call.submission_id, request_id=request_id, reply=reply
    )


async def _await_request(call: AnsweringCall, seat: Seat, seconds: float, *, has_replied: bool) -> OpenRequest | None:
    """It holds no thread and no connection to the database while it sleeps."""
    end = time.monotonic() + seconds
    # After a reply, the next request is on its way. A few looks keep the run going even if signals are lost.
    early_pauses = islice(relayed_requests.pauses(), _EARLY_LOOKS if has_replied else 0)
    await seat.wait(min(next(early_pauses, 0), seconds))
    while True:
        found, goes_on = await run_in_threadpool(_look, call)
        seconds_left = end - time.monotonic()
        if found or not goes_on or seconds_left <= 0:
            return found
        await seat.wait(min(next(early_pauses, seconds_left), seconds_left))


def _look(call: AnsweringCall) -> tuple[OpenRequest | None, bool]:
    """Return any request, and whether the run goes on."""
    if found := call.connections.open_request(call.site, call.submission_id):
        return found, True
    with call.site.transaction() as db:
        # A job may have parked just as its reply came.
        wake_jobs(db, submission_id=call.submission_id)
        return None, relayed_requests.goes_on(db, submission_id=call.submission_id)
