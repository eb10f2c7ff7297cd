"""Teams, as they join and as organizers manage them. A series has the same routes as a campaign."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import Field

from wordbet.server.events.kinds import Place
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.lifecycle.renames import rename_team
from wordbet.server.subjects.accounts.throttle import count_attempt
from wordbet.server.subjects.teams import roster, terms
from wordbet.server.subjects.teams.join_requests import Application, answer_again, apply
from wordbet.server.subjects.teams.memberships import memberships_in, team_in
from wordbet.server.subjects.teams.tables import Membership
from wordbet.server.web.calls import Call
from wordbet.server.web.route_access import (
    AsCampaignOrganizer,
    AsSeriesOrganizer,
    AsSeriesVisitor,
    AsTeamManager,
    AsTeamManagerEvenIfArchived,
    AsVisitor,
)
from wordbet.server.web.schemas import SecretKey, ShownTerms, TeamReply, TokenReply
from wordbet.text.names import Name, Remark

router = APIRouter(tags=["teams"])


class NewTeam(Body):
    name: Name
    contact: Remark = Field("", description="The e-mail addresses in it are sent the team's notices.")


class JoinRequest(NewTeam):
    accept_terms: bool = Field(False, description="Must be true where the campaign has `terms`.")


class TeamChange(Body):
    approved: bool | None = Field(None, description="False suspends it: its token stops working, and its rows go.")
    name: Name | None = None
    contact: Remark | None = None


class TeamWithToken(TeamReply):
    token: str


class AcceptanceReply(Reply):
    team: str
    campaign: str = Field(description="In a series, the round in which it accepted them.")
    accepted_at: datetime
    terms: str


@router.post("/campaigns/{slug}/teams", status_code=201)
def add_team(call: AsTeamManager, body: NewTeam) -> TeamWithToken:
    """Add a team; for a round, to its whole series. Its token is shown once."""
    with call.site.transaction() as db:
        team, token = _create(db, call, call.campaign.place_of_teams, body)
        return _with_token(team_in(db, team, call.campaign), token)


@router.post("/campaigns/{slug}/join-requests", status_code=201)
def ask_to_join(
    call: AsVisitor, body: JoinRequest, terms_sha256: ShownTerms = None, idempotency_key: SecretKey = None
) -> TeamWithToken:
    """Ask to join. The token is shown once, and works when an organizer has approved the team."""
    application = _application(call.campaign.place_of_teams, body, terms_sha256, idempotency_key)
    _count_request_to_join(call)
    with call.site.transaction() as db:
        joined = answer_again(db, application)
        if joined is None:
            call.may.ask_to_join.require()
            joined = apply(db, application, campaign=call.campaign, actor=call.actor.name)
        membership, token = joined
        return _with_token(team_in(db, membership, call.campaign), token)


@router.get("/campaigns/{slug}/teams")
def list_teams(call: AsCampaignOrganizer) -> list[TeamReply]:
    """Teams, and requests to join."""
    return _list(call, call.campaign.place)


@router.patch("/campaigns/{slug}/teams/{team_id}")
def change_team(call: AsTeamManager, team_id: str, body: TeamChange) -> TeamReply:
    """Approve, suspend or rename a team, or change its contact."""
    return _change(call, call.campaign.place, team_id, body)


@router.delete("/campaigns/{slug}/teams/{team_id}", status_code=204)
def remove_team(call: AsTeamManager, team_id: str) -> None:
    """Decline a request to join, or remove a team that has no systems."""
    _remove(call, call.campaign.place, team_id)


@router.post("/campaigns/{slug}/teams/{team_id}/token", status_code=201)
def rotate_team_token(call: AsTeamManagerEvenIfArchived, team_id: str) -> TokenReply:
    """Give a team a new token, shown once. The earlier one stops working."""
    return _rotate_token(call, call.campaign.place, team_id)


@router.get("/campaigns/{slug}/acceptances")
def list_acceptances(call: AsCampaignOrganizer) -> list[AcceptanceReply]:
    """Which team accepted which terms, and when. For a round, those of its whole series."""
    with call.site.transaction() as db:
        found = terms.list_acceptances(db, call.campaign.place_of_teams)
    return [
        AcceptanceReply(team=name, campaign=each.campaign_slug, accepted_at=each.created_at, terms=each.terms)
        for each, name in found
    ]


@router.post("/series/{slug}/teams", status_code=201)
def add_series_team(call: AsSeriesOrganizer, body: NewTeam) -> TeamWithToken:
    """Add a team. Its token is shown once, and serves every round."""
    with call.site.transaction() as db:
        return _with_token(*_create(db, call, call.series.place, body))


@router.post("/series/{slug}/join-requests", status_code=201)
def ask_to_join_series(
    call: AsSeriesVisitor, body: JoinRequest, terms_sha256: ShownTerms = None, idempotency_key: SecretKey = None
) -> TeamWithToken:
    """Ask to join, on the terms of the latest round that takes requests."""
    application = _application(call.series.place, body, terms_sha256, idempotency_key)
    _count_request_to_join(call)
    with call.site.transaction() as db:
        if joined := answer_again(db, application):
            return _with_token(*joined)
        campaign = call.may.round_to_join_by(call.rounds)
        if campaign is None:
            raise Conflict("No round of this series takes requests to join now. Ask its organizers for a token.")
        return _with_token(*apply(db, application, campaign=campaign, actor=call.actor.name))


@router.get("/series/{slug}/teams")
def list_series_teams(call: AsSeriesOrganizer) -> list[TeamReply]:
    """Teams, and requests to join."""
    return _list(call, call.series.place)


@router.patch("/series/{slug}/teams/{team_id}")
def change_series_team(call: AsSeriesOrganizer, team_id: str, body: TeamChange) -> TeamReply:
    """Approve, suspend or rename a team, or change its contact, in every round."""
    return _change(call, call.series.place, team_id, body)


@router.delete("/series/{slug}/teams/{team_id}", status_code=204)
def remove_series_team(call: AsSeriesOrganizer, team_id: str) -> None:
    """Decline a request to join, or remove a team that has no systems in any round."""
    _remove(call, call.series.place, team_id)


@router.post("/series/{slug}/teams/{team_id}/token", status_code=201)
def rotate_series_team_token(call: AsSeriesOrganizer, team_id: str) -> TokenReply:
    """Give a team a new token, shown once. The earlier one stops working."""
    return _rotate_token(call, call.series.place, team_id)


def _create(db: Transaction, call: Call, place: Place, body: NewTeam) -> tuple[Membership, str]:
    return roster.create_team(
        db, place=place, name=body.name, contact=body.contact, approved=True, actor=call.actor.name
    )


def _application(place: Place, body: JoinRequest, terms_sha256: str | None, key: str | None) -> Application:
    return Application(
        place=place,
        name=body.name,
        contact=body.contact,
        accepts_terms=body.accept_terms,
        terms_sha256=terms_sha256,
        key=key,
    )


def _count_request_to_join(call: Call) -> None:
    """Repeats count too, so that keys cannot be guessed at speed."""
    count_attempt(call.site, {f"join:{call.address}": 20})


def _with_token(team: Membership, token: str) -> TeamWithToken:
    return TeamWithToken(**dict(TeamReply.of(team)), token=token)


def _list(call: Call, place: Place) -> list[TeamReply]:
    with call.site.transaction() as db:
        return TeamReply.of_all(memberships_in(db, place))


def _change(call: Call, place: Place, team_id: str, body: TeamChange) -> TeamReply:
    actor = call.actor.name
    with call.site.transaction() as db:
        team = roster.find_team(db, place=place, team_id=team_id)
        if body.name is not None:
            rename_team(db, team=team, name=body.name, actor=actor)
        if body.contact is not None:
            roster.set_contact(db, team=team, contact=body.contact, actor=actor)
        if body.approved is not None:
            roster.set_approved(db, team=team, approved=body.approved, actor=actor)
    return TeamReply.of(team)


def _remove(call: Call, place: Place, team_id: str) -> None:
    with call.site.transaction() as db:
        roster.remove_team(db, team=roster.find_team(db, place=place, team_id=team_id), actor=call.actor.name)


def _rotate_token(call: Call, place: Place, team_id: str) -> TokenReply:
    with call.site.transaction() as db:
        team = roster.find_team(db, place=place, team_id=team_id)
        return TokenReply(token=roster.rotate_team_token(db, team=team, actor=call.actor.name))
