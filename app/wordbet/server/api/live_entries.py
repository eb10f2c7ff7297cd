from typing import Annotated

from fastapi import APIRouter
from pydantic import AfterValidator, Field

from wordbet.base.errors import WordbetError
from wordbet.betservice.addresses import ServiceUrl
from wordbet.betservice.protocol import check_secret
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.schemas import Body
from wordbet.server.subjects.live import final_runs, services
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.web.route_access import AsSubmitter, AsTeam
from wordbet.server.web.schemas import IdempotencyKey
from wordbet.server.web.score_readers import change_and_describe
from wordbet.server.web.submission_status import SubmissionReply
from wordbet.text.names import Name, Remark

router = APIRouter(tags=["submissions"])


def _checked_url(url: str) -> str:
    """Refuse what the worker would. The URL is shown on pages, so it must be no place for secrets either."""
    try:
        ServiceUrl.parse(url)
    except WordbetError as error:
        raise ValueError(str(error)) from None
    return url


def _checked_secret(secret: str) -> str:
    try:
        return check_secret(secret) if secret else secret
    except WordbetError as error:
        raise ValueError(str(error)) from None


Url = Annotated[Remark, AfterValidator(_checked_url)]
Secret = Annotated[str, Field(max_length=1000), AfterValidator(_checked_secret)]


class NewEndpoint(Body):
    name: Name = Field(description="The system's name.")
    url: Url = Field(description="Where the bet service answers.")
    secret: Secret | None = Field(None, description="Sent as a bearer token: printable ASCII, without spaces.")
    predicted_perplexity: float | None = Field(None, ge=1)


class ServiceChange(Body):
    url: Url | None = Field(None, description="Null keeps it.")
    secret: Secret | None = Field(None, description="Null keeps it, and an empty one removes it.")


class FinalEndpoint(Body):
    submission_id: Name


class FinalRun(Body):
    submission_id: Name | None = Field(None, description="By default, the endpoint that would get it at closing.")


@router.post("/campaigns/{slug}/endpoints", status_code=202)
async def register_endpoint(call: AsTeam, body: NewEndpoint, idempotency_key: IdempotencyKey = None) -> SubmissionReply:
    """Submit a live bet service. A worker asks it for lists, then ranks the windows."""

    def register(db: Transaction) -> Submission:
        return services.register_service(
            db,
            campaign=call.campaign,
            team_id=call.team.id,
            name=body.name,
            url=body.url,
            secret=body.secret or None,
            predicted_perplexity=body.predicted_perplexity,
            idempotency_key=idempotency_key,
            actor=call.actor.name,
        )

    return await change_and_describe(call, register)


@router.put("/submissions/{submission_id}/service")
async def mend_service(call: AsSubmitter, body: ServiceChange) -> SubmissionReply:
    """Replace an endpoint's URL or secret. If its final run is paused, it goes on."""

    def mend(db: Transaction) -> Submission:
        may = call.may_under_lock(db)
        may.mend(call.submission).require()
        return services.mend_service(
            db,
            campaign=may.campaign,
            submission_id=call.submission.id,
            url=body.url,
            secret=body.secret,
            actor=call.actor.name,
        )

    return await change_and_describe(call, mend)


@router.put("/campaigns/{slug}/team/final-endpoint", status_code=204)
def set_final_endpoint(call: AsTeam, body: FinalEndpoint) -> None:
    """Name, and pin, the endpoint that gets the private windows at closing. Keep it running until then."""
    with call.site.transaction() as db:
        call.may_under_lock(db).choose_final_run.require()
        final_runs.name_final_entry(db, team_id=call.team.id, submission_id=body.submission_id, actor=call.actor.name)


@router.post("/campaigns/{slug}/team/final-run", status_code=202)
async def start_final_run(call: AsTeam, body: FinalRun | None = None) -> SubmissionReply:
    """Start your team's one final run now, which fixes that system's row. If it is paused, it goes on."""

    def start(db: Transaction) -> Submission:
        may = call.may_under_lock(db)
        has_started = db.get_one(Team, call.team.id).final_run_at is not None
        right = may.mend_service if has_started else may.choose_final_run
        right.require()
        submission_id = body.submission_id if body else None
        return final_runs.run_for_team(
            db, campaign=may.campaign, team_id=call.team.id, submission_id=submission_id, actor=call.actor.name
        )

    return await change_and_describe(call, start)
