"""What a team does about itself."""

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.foundation.schemas import Body
from wordbet.server.subjects.submissions.quotas import Usage, usage_of
from wordbet.server.subjects.teams import roster, terms
from wordbet.server.web.route_access import AsTeamEvenIfArchived
from wordbet.server.web.schemas import ShownTerms, TeamReply, TokenReply
from wordbet.text.names import Remark

router = APIRouter(tags=["teams"], prefix="/campaigns/{slug}/team")


class OwnTeam(TeamReply):
    usage: Usage
    final_submission_id: str | None
    has_accepted_latest_terms: bool = Field(description="Also true if there are none.")


class ContactChange(Body):
    contact: Remark = Field(description="The e-mail addresses in it are sent your notices, and can replace your token.")


@router.get("")
def show_own_team(call: AsTeamEvenIfArchived) -> OwnTeam:
    """Your team, and how much of its quotas it has used."""
    with call.site.transaction() as db:
        usage = usage_of(db, campaign=call.campaign, team_id=call.team.id)
    return OwnTeam(
        **dict(TeamReply.of(call.team)),
        usage=usage,
        final_submission_id=call.team.final_submission_id,
        has_accepted_latest_terms=terms.has_accepted_latest_terms(call.campaign, call.team),
    )


@router.put("/contact", status_code=204)
def change_own_contact(call: AsTeamEvenIfArchived, body: ContactChange) -> None:
    """Change where your team is reached."""
    with call.site.transaction() as db:
        roster.set_contact(db, team=call.team, contact=body.contact, actor=call.actor.name)


@router.post("/terms", status_code=204)
def accept_terms(call: AsTeamEvenIfArchived, terms_sha256: ShownTerms = None) -> None:
    """Accept the campaign's `terms`. It is recorded."""
    terms.require_unchanged_terms(call.campaign, terms_sha256)
    with call.site.transaction() as db:
        terms.accept_terms(db, campaign=call.campaign, team=call.team, actor=call.actor.name)


@router.post("/token", status_code=201)
def rotate_own_team_token(call: AsTeamEvenIfArchived) -> TokenReply:
    """Get a new token for your team, shown once. The earlier one stops working."""
    actor = call.actor
    with call.site.transaction() as db:
        token = roster.rotate_team_token(db, team=call.team, actor=actor.name, kept_token_id=actor.token_id)
    return TokenReply(token=token)
