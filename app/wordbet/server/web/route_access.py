"""Every route declares one of the `As...` types as its first parameter, which requires one of the `rights`.

Those of a campaign's organizers and teams also refuse any change to an archived one, unless their name says otherwise.
"""

import threading
from typing import Annotated, Any, NamedTuple, TypeVar

from cachetools import TTLCache
from fastapi import Depends, Request
from sqlalchemy import bindparam, select

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.accounts.tables import Token
from wordbet.server.subjects.accounts.tokens import digest
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.game import Connections, game_of
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.tables import Team
from wordbet.server.web.actors import Actor
from wordbet.server.web.calls import (
    AnsweringCall,
    Bearer,
    Call,
    CampaignCall,
    Identified,
    InCampaign,
    InSeries,
    SeriesCall,
    SubmissionCall,
    TeamCall,
    enter_series,
    identify,
    is_change,
)
from wordbet.server.web.rights import no_such_series, no_such_submission

_Call = TypeVar("_Call", bound=CampaignCall)
_SUBMISSION_AND_CAMPAIGN = (
    select(Submission, Campaign)
    .join(Campaign, Campaign.id == Submission.campaign_id)
    .where(Submission.id == bindparam("id"))
)
_IS_APPROVED_WITH_TOKEN = select(Team.approved).where(
    Team.id == bindparam("team"), select(Token.id).where(Token.id == bindparam("token")).exists()
)


class _Passed(NamedTuple):
    actor: Actor
    team_id: str
    connections: Connections


# By the token's digest and the submission's id.
_passed: TTLCache[tuple[str | None, str], _Passed] = TTLCache(maxsize=1000, ttl=10)
_passed_lock = threading.Lock()


async def probe(request: Request) -> Site:
    """Anyone, without a look at credentials, which would need the database."""
    return request.app.state.site


def anyone(call: Identified) -> Call:
    return call


def administrator(call: Identified) -> Call:
    call.may.administer.require()
    return call


def any_organizer(call: Identified) -> Call:
    call.may.organize_something.require()
    return call


def campaign_creator(call: Identified) -> Call:
    call.may.create_campaigns.require()
    return call


def series_visitor(call: InSeries) -> SeriesCall:
    return call


def series_organizer(call: InSeries) -> SeriesCall:
    call.may.organize.require()
    return call


def series_administrator(call: InSeries) -> SeriesCall:
    call.may.administer.require()
    return call


def campaign_administrator(call: InCampaign) -> CampaignCall:
    call.may.administer.require()
    return call


def organizer_even_if_archived(call: InCampaign) -> CampaignCall:
    call.may.organize.require()
    return call


def campaign_organizer(call: InCampaign) -> CampaignCall:
    return _unless_archived(organizer_even_if_archived(call))


def team_manager_even_if_archived(call: InCampaign) -> CampaignCall:
    call.may.manage_teams.require()
    return call


def team_manager(call: InCampaign) -> CampaignCall:
    return _unless_archived(team_manager_even_if_archived(call))


def visitor(call: InCampaign) -> CampaignCall:
    """Whoever may see the campaign."""
    return call


def member(call: InCampaign) -> CampaignCall:
    call.may.take_part.require()
    return _unless_archived(call)


def team_even_if_archived(call: InCampaign) -> TeamCall:
    call.may.act_as_team.require()
    assert call.own_team is not None
    return TeamCall(call.site, call.request, call.actor, call.campaign, call.own_team)


def team(call: InCampaign) -> TeamCall:
    return _unless_archived(team_even_if_archived(call))


def item_reader(call: InCampaign) -> CampaignCall:
    call.may.see_items.require()
    return call


def training_reader(call: InCampaign) -> CampaignCall:
    call.may.see_training.require()
    return call


def answer_reader(call: InCampaign) -> CampaignCall:
    call.may.see_answers.require()
    return call


def leaderboard_reader(call: InCampaign) -> CampaignCall:
    call.may.see_leaderboard.require()
    return call


def submitter(call: Identified, submission_id: str) -> SubmissionCall:
    """An organizer of its campaign, or the submission's team."""
    return _unless_archived(_own_submission(call, submission_id))


def detail_reader(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    found.may.see_answers.require()
    return found


def answerer(call: Identified, submission_id: str) -> SubmissionCall:
    """A run that is under way may end, even in an archived campaign."""
    found = _own_submission(call, submission_id)
    found.may.answer_for(found.submission).require()
    return found


def frequent_answerer(request: Request, bearer: Bearer, submission_id: str) -> AnsweringCall:
    """Do as `answerer`, for the route that a run calls thousands of times.

    Whose token it is, and whose submission, never changes. So once a team has passed, only the rest is asked again.
    """
    site: Site = request.app.state.site
    key = (digest(bearer.credentials) if bearer else None, submission_id)
    with _passed_lock:
        passed = _passed.get(key)
    if passed and _still_holds(site, passed):
        request.state.actor = passed.actor
        return AnsweringCall(site, request, passed.actor, submission_id, passed.team_id, passed.connections)
    call = answerer(identify(request, bearer), submission_id)
    connections = game_of(call.campaign).connections
    if bearer and call.actor.membership:
        with _passed_lock:
            _passed[key] = _Passed(call.actor, call.submission.team_id, connections)
    return AnsweringCall(site, request, call.actor, submission_id, call.submission.team_id, connections)


def _still_holds(site: Site, passed: _Passed) -> bool:
    with site.engine.connect() as connection:
        return bool(
            connection.scalar(_IS_APPROVED_WITH_TOKEN, {"team": passed.team_id, "token": passed.actor.token_id})
        )


def submission_organizer(call: Identified, submission_id: str) -> SubmissionCall:
    found = _own_submission(call, submission_id)
    found.may.organize.require()
    return _unless_archived(found)


def other_submission(call: SubmissionCall, other_id: str) -> Submission:
    """Return a second submission of the same campaign, if the caller may compare with it."""
    with call.site.transaction() as db:
        other = db.get(Submission, other_id)
    if other is None or other.campaign_id != call.campaign.id:
        raise no_such_submission()
    call.may.compare_with(other).require()
    return other


def series_for_new_campaign(call: Call, slug: str) -> Series | None:
    """Return the series that the caller may add a round to. With no slug, require the right to create any campaign."""
    if not slug:
        call.may.administer.require()
        return None
    if "\0" in slug:
        raise no_such_series(slug)
    return series_organizer(enter_series(call, slug)).series


def campaigns_of(game_name: str) -> list[Any]:
    """Return the dependencies of a game's own router under /campaigns/{slug}."""

    def check(call: InCampaign) -> None:
        _require_game(call, game_name)

    return [Depends(check)]


def submissions_of(game_name: str) -> list[Any]:
    """Return the dependencies of a game's own router under /submissions/{submission_id}."""

    def check(call: Annotated[SubmissionCall, Depends(submitter)]) -> None:
        _require_game(call, game_name)

    return [Depends(check)]


def _require_game(call: CampaignCall, game_name: str) -> None:
    game = game_of(call.campaign)
    if game.name == game_name:
        return
    if call.actor.is_suspended:
        call.may.act.require()
    cause = f"This campaign plays the {game.wording.title}, which has no such thing."
    is_team = call.actor.membership is not None
    raise NotFound(f"{cause} {game.wording.way_in}" if is_team else cause)


def _own_submission(call: Call, submission_id: str) -> SubmissionCall:
    call.may.act.require()
    with call.site.transaction() as db:
        found = db.execute(_SUBMISSION_AND_CAMPAIGN, {"id": submission_id}).first()
    if found is None:
        raise no_such_submission()
    submission, campaign = found
    call.may.within(campaign).see_submissions_of(submission.system.team.name).require()
    return SubmissionCall(call.site, call.request, call.actor, campaign, submission)


def _unless_archived(call: _Call) -> _Call:
    if is_change(call.request):
        call.may.change.require()
    return call


AsProbe = Annotated[Site, Depends(probe)]
AsAnyone = Annotated[Call, Depends(anyone)]
AsAdministrator = Annotated[Call, Depends(administrator)]
AsAnyOrganizer = Annotated[Call, Depends(any_organizer)]
AsCampaignCreator = Annotated[Call, Depends(campaign_creator)]
AsSeriesVisitor = Annotated[SeriesCall, Depends(series_visitor)]
AsSeriesOrganizer = Annotated[SeriesCall, Depends(series_organizer)]
AsSeriesAdministrator = Annotated[SeriesCall, Depends(series_administrator)]
AsCampaignAdministrator = Annotated[CampaignCall, Depends(campaign_administrator)]
AsOrganizerEvenIfArchived = Annotated[CampaignCall, Depends(organizer_even_if_archived)]
AsCampaignOrganizer = Annotated[CampaignCall, Depends(campaign_organizer)]
AsTeamManagerEvenIfArchived = Annotated[CampaignCall, Depends(team_manager_even_if_archived)]
AsTeamManager = Annotated[CampaignCall, Depends(team_manager)]
AsVisitor = Annotated[CampaignCall, Depends(visitor)]
AsMember = Annotated[CampaignCall, Depends(member)]
AsTeamEvenIfArchived = Annotated[TeamCall, Depends(team_even_if_archived)]
AsTeam = Annotated[TeamCall, Depends(team)]
AsItemReader = Annotated[CampaignCall, Depends(item_reader)]
AsTrainingReader = Annotated[CampaignCall, Depends(training_reader)]
AsAnswerReader = Annotated[CampaignCall, Depends(answer_reader)]
AsLeaderboardReader = Annotated[CampaignCall, Depends(leaderboard_reader)]
AsSubmitter = Annotated[SubmissionCall, Depends(submitter)]
AsAnswerer = Annotated[SubmissionCall, Depends(answerer)]
AsFrequentAnswerer = Annotated[AnsweringCall, Depends(frequent_answerer)]
AsDetailReader = Annotated[SubmissionCall, Depends(detail_reader)]
AsSubmissionOrganizer = Annotated[SubmissionCall, Depends(submission_organizer)]
