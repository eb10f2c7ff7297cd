from urllib.parse import urlsplit

from fastapi import APIRouter
from pydantic import Field, field_validator

from wordbet.server.foundation.names import Name, Remark
from wordbet.server.foundation.schemas import Body
from wordbet.server.subjects.endpoints import service
from wordbet.server.subjects.submissions.status import SubmissionReply, submission_reply
from wordbet.server.web.permissions import AsTeam
from wordbet.server.web.schemas import IdempotencyKey

router = APIRouter(tags=["submissions"], prefix="/campaigns/{slug}")


class NewEndpoint(Body):
    name: Name = Field(description="The system's name.")
    url: Remark = Field(description="Where the bet service answers.")
    secret: str | None = Field(
        None, pattern=r"^([!-~]+( +[!-~]+)*)?$", max_length=1000, description="Sent as a bearer token."
    )
    predicted_perplexity: float | None = Field(None, ge=1)

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise ValueError("must be an http:// or https:// URL")
        # The URL is shown on pages, so it must not be a place for secrets.
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("must have no user, password, query or fragment; a credential goes in `secret`")
        return url


class FinalEndpoint(Body):
    submission_id: Name


@router.post("/endpoints", status_code=202)
def register_endpoint(call: AsTeam, body: NewEndpoint, idempotency_key: IdempotencyKey = None) -> SubmissionReply:
    """Submit a live bet service. A worker asks it for lists, then ranks the windows."""
    with call.site.transaction() as db:
        submission = service.register_endpoint(
            db,
            team_id=call.team.id,
            name=body.name,
            url=body.url,
            secret=body.secret or None,
            predicted_perplexity=body.predicted_perplexity,
            idempotency_key=idempotency_key,
            actor=call.actor.name,
        )
    return submission_reply(call.site, call.campaign, submission)


@router.put("/team/final-endpoint", status_code=204)
def set_final_endpoint(call: AsTeam, body: FinalEndpoint) -> None:
    """Name, and pin, the endpoint that gets the private windows at closing. Keep it running until then."""
    with call.site.transaction() as db:
        service.name_final_endpoint(db, team_id=call.team.id, submission_id=body.submission_id, actor=call.actor.name)
