"""Who is calling, and about what."""

import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import select

from wordbet.server.accounts.tokens import Actor, actor_of, csrf_token, find_token
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.refusals import Forbidden, NotFound, NotSignedIn
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission
from wordbet.server.teams.tables import Team

SESSION_COOKIE = "wordbet_session"
_BEARER = HTTPBearer(auto_error=False, description="An organizer's or a team's token.")


@dataclass(frozen=True)
class Call:
    site: Site
    request: Request
    actor: Actor

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    @property
    def base_url(self) -> str:
        return self.site.settings.public_url or str(self.request.base_url).rstrip("/")


@dataclass(frozen=True)
class CampaignCall(Call):
    campaign: Campaign

    @property
    def own_team(self) -> Team | None:
        """The caller's team, if it is an approved one of this campaign."""
        team = self.actor.team
        return team if team and team.approved and team.campaign_id == self.campaign.id else None


@dataclass(frozen=True)
class TeamCall(CampaignCall):
    team: Team


@dataclass(frozen=True)
class SubmissionCall(CampaignCall):
    submission: Submission


def identify(request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> Call:
    site: Site = request.app.state.site
    actor = _bearer_actor(site, bearer.credentials) if bearer else _browser_actor(site, request)
    request.state.actor = actor
    return Call(site, request, actor)


Identified = Annotated[Call, Depends(identify)]


def find_campaign(call: Identified, slug: str) -> CampaignCall:
    with call.site.transaction() as db:
        campaign = db.scalar(select(Campaign).where(Campaign.slug == slug))
    if campaign is None:
        raise no_such_campaign(slug)
    return CampaignCall(call.site, call.request, call.actor, campaign)


InCampaign = Annotated[CampaignCall, Depends(find_campaign)]


def no_such_campaign(slug: str) -> NotFound:
    return NotFound(f"There is no campaign {slug[:64]!r}.")


def _bearer_actor(site: Site, secret: str) -> Actor:
    with site.transaction() as db:
        token = find_token(db, secret=secret, kind="api")
    if token is None:
        raise NotSignedIn("This token is unknown, or was replaced.")
    return actor_of(token)


def _browser_actor(site: Site, request: Request) -> Actor:
    changes = request.method not in ("GET", "HEAD", "OPTIONS")
    if changes and request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise Forbidden("Another site's page may not act here.")
    secret = request.cookies.get(SESSION_COOKIE)
    if not secret:
        return Actor()
    with site.transaction() as db:
        token = find_token(db, secret=secret, kind="session")
    if token is None:
        return Actor()
    if changes and not hmac.compare_digest(
        request.headers.get("x-csrf-token", "").encode(), csrf_token(secret).encode()
    ):
        raise Forbidden("The CSRF token is missing or wrong. Reload the page.")
    return actor_of(token)
