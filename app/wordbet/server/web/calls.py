"""Who is calling, and about what."""

import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.foundation.refusals import Forbidden, NotSignedIn
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.accounts.tokens import csrf_token, find_token
from wordbet.server.subjects.campaigns.catalogue import find_campaign
from wordbet.server.subjects.campaigns.series import find_series, rounds_of
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.game import Connections
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.web.actors import Actor, actor_of
from wordbet.server.web.rights import CampaignRights, Rights, SeriesRights, no_such_series

SESSION_COOKIE = "wordbet_session"
_BEARER = HTTPBearer(auto_error=False, description="An organizer's or a team's token.")


@dataclass(frozen=True)
class Call:
    site: Site
    request: Request
    actor: Actor

    @property
    def may(self) -> Rights:
        return Rights(self.actor)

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
    def may(self) -> CampaignRights:
        return CampaignRights(self.actor, self.campaign)

    def may_under_lock(self, db: Transaction) -> CampaignRights:
        """Lock the campaign, and return rights that no closing can end before the commit."""
        return CampaignRights(self.actor, locked(db, Campaign, self.campaign.id))

    @property
    def own_team(self) -> Team | None:
        """The caller's team, if it is an approved one of this campaign."""
        return self.may.team if self.may.act_as_team else None


@dataclass(frozen=True)
class SeriesCall(Call):
    series: Series
    rounds: list[Campaign]

    @property
    def may(self) -> SeriesRights:
        return SeriesRights(self.actor, self.series)


@dataclass(frozen=True)
class TeamCall(CampaignCall):
    team: Team


@dataclass(frozen=True)
class SubmissionCall(CampaignCall):
    submission: Submission


@dataclass(frozen=True)
class AnsweringCall(Call):
    """A call for a connected model."""

    submission_id: str
    team_id: str
    connections: Connections


Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


def identify(request: Request, bearer: Bearer) -> Call:
    """Find the actor from a bearer token, or else from the session's cookie."""
    site: Site = request.app.state.site
    actor = _bearer_actor(site, bearer.credentials) if bearer else _browser_actor(site, request)
    request.state.actor = actor
    return Call(site, request, actor)


Identified = Annotated[Call, Depends(identify)]


def enter_campaign(call: Identified, slug: str) -> CampaignCall:
    """Refuse a hidden draft just as a missing campaign, before any route can tell the two apart."""
    with call.site.transaction() as db:
        campaign = find_campaign(db, slug=slug)
    if campaign and call.may.within(campaign).see_campaign:
        return CampaignCall(call.site, call.request, call.actor, campaign)
    if _was_signed_in(call.request):
        # The end of its sign-in may be what hides it.
        call.may.act.require()
    raise call.may.no_such_campaign(slug)


InCampaign = Annotated[CampaignCall, Depends(enter_campaign)]


def enter_series(call: Identified, slug: str) -> SeriesCall:
    with call.site.transaction() as db:
        series = find_series(db, slug=slug)
        if series is None:
            raise no_such_series(slug)
        return SeriesCall(call.site, call.request, call.actor, series, rounds_of(db, series_id=series.id))


InSeries = Annotated[SeriesCall, Depends(enter_series)]


def is_change(request: Request) -> bool:
    return request.method not in ("GET", "HEAD", "OPTIONS")


def _was_signed_in(request: Request) -> bool:
    """An open page still sends its CSRF token when its cookie has expired."""
    return bool(request.cookies.get(SESSION_COOKIE) or request.headers.get("x-csrf-token"))


def _bearer_actor(site: Site, secret: str) -> Actor:
    actor = _owner_of(site, secret, kind="api")
    if actor is None:
        raise NotSignedIn("This token is unknown, or was replaced.")
    return actor


def _browser_actor(site: Site, request: Request) -> Actor:
    is_from_elsewhere = request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none")
    if is_change(request) and is_from_elsewhere:
        raise Forbidden("Another site's page may not act here.")
    secret = request.cookies.get(SESSION_COOKIE)
    if not secret:
        return Actor()
    actor = _owner_of(site, secret, kind="session")
    if actor and is_change(request):
        _require_csrf_token(request, secret)
    return actor or Actor()


def _require_csrf_token(request: Request, session_secret: str) -> None:
    given = request.headers.get("x-csrf-token", "")
    if not hmac.compare_digest(given.encode(), csrf_token(session_secret).encode()):
        raise Forbidden("The CSRF token is missing or wrong. Reload the page.")


def _owner_of(site: Site, secret: str, *, kind: str) -> Actor | None:
    with site.transaction() as db:
        token = find_token(db, secret=secret, kind=kind)
        return actor_of(db, token) if token else None
