from datetime import datetime

from fastapi import APIRouter

from wordbet.server.foundation.names import Name, Remark
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.accounts.throttle import count_attempt
from wordbet.server.subjects.submissions.quotas import Usage, usage_of
from wordbet.server.subjects.teams import service
from wordbet.server.web.calls import CampaignCall
from wordbet.server.web.permissions import AsCampaignOrganizer, AsTeam, AsVisitor
from wordbet.server.web.schemas import TokenReply

router = APIRouter(tags=["teams"], prefix="/campaigns/{slug}")


class NewTeam(Body):
    name: Name
    contact: Remark = ""


class TeamChange(Body):
    approved: bool


class TeamReply(Reply):
    id: str
    name: str
    contact: str
    approved: bool
    created_at: datetime


class TeamWithToken(TeamReply):
    token: str


class OwnTeam(TeamReply):
    usage: Usage
    final_submission_id: str | None


@router.post("/teams", status_code=201)
def add_team(call: AsCampaignOrganizer, body: NewTeam) -> TeamWithToken:
    """Add a team. Its token is shown once."""
    return _create(call, body, approved=True)


@router.post("/join-requests", status_code=201)
def ask_to_join(call: AsVisitor, body: NewTeam) -> TeamWithToken:
    """Ask to join. The token is shown once, and works when an organizer has approved the team."""
    call.may.ask_to_join.require()
    count_attempt(call.site, {f"join:{call.address}": 20})
    return _create(call, body, approved=False)


@router.get("/teams")
def list_teams(call: AsCampaignOrganizer) -> list[TeamReply]:
    """Teams, and requests to join."""
    with call.site.transaction() as db:
        return TeamReply.of_all(service.list_teams(db, campaign_id=call.campaign.id))


@router.patch("/teams/{team_id}")
def change_team(call: AsCampaignOrganizer, team_id: str, body: TeamChange) -> TeamReply:
    """Approve a team, or suspend it: its token stops working, and it leaves the leaderboard."""
    with call.site.transaction() as db:
        team = service.find_team(db, campaign_id=call.campaign.id, team_id=team_id)
        service.set_approved(db, team=team, approved=body.approved, actor=call.actor.name)
        return TeamReply.of(team)


@router.delete("/teams/{team_id}", status_code=204)
def remove_team(call: AsCampaignOrganizer, team_id: str) -> None:
    """Decline a request to join, or remove a team that has no systems."""
    with call.site.transaction() as db:
        team = service.find_team(db, campaign_id=call.campaign.id, team_id=team_id)
        service.remove_team(db, team=team, actor=call.actor.name)


@router.post("/teams/{team_id}/token", status_code=201)
def rotate_team_token(call: AsCampaignOrganizer, team_id: str) -> TokenReply:
    """Give a team a new token, shown once. The earlier one stops working."""
    with call.site.transaction() as db:
        team = service.find_team(db, campaign_id=call.campaign.id, team_id=team_id)
        token = service.rotate_team_token(db, team=team, actor=call.actor.name)
    return TokenReply(token=token)


@router.get("/team")
def show_own_team(call: AsTeam) -> OwnTeam:
    """Your team, and how much of its quotas it has used."""
    with call.site.transaction() as db:
        usage = usage_of(db, campaign=call.campaign, team_id=call.team.id)
    return OwnTeam(**dict(TeamReply.of(call.team)), usage=usage, final_submission_id=call.team.final_submission_id)


@router.post("/team/token", status_code=201)
def rotate_own_team_token(call: AsTeam) -> TokenReply:
    """Get a new token for your team, shown once. The earlier one stops working."""
    actor = call.actor
    with call.site.transaction() as db:
        token = service.rotate_team_token(db, team=call.team, actor=actor.name, kept_token_id=actor.token_id)
    return TokenReply(token=token)


def _create(call: CampaignCall, body: NewTeam, *, approved: bool) -> TeamWithToken:
    with call.site.transaction() as db:
        team, token = service.create_team(
            db,
            campaign_id=call.campaign.id,
            name=body.name,
            contact=body.contact,
            approved=approved,
            actor=call.actor.name,
        )
    return TeamWithToken(**dict(TeamReply.of(team)), token=token)
