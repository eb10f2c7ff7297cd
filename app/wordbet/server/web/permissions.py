"""Who may call what. Every route declares exactly one of the `As...` types as its first parameter."""

from typing import Annotated

from fastapi import Depends, Request

from wordbet.server.campaigns.tables import Campaign
from wordbet.server.refusals import Forbidden, NotFound, NotSignedIn
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission
from wordbet.server.web.calls import (
    Call,
    CampaignCall,
    Identified,
    InCampaign,
    SubmissionCall,
    TeamCall,
    no_such_campaign,
)


async def probe(request: Request) -> Site:
    """Anyone, without a look at credentials, which would need the database."""
    return request.app.state.site


def anyone(call: Identified) -> Call:
    return call


def signed_in(call: Identified) -> Call:
    if not (call.actor.is_organizer or call.actor.team):
        raise NotSignedIn("Sign in, or send a token as `Authorization: Bearer TOKEN`.")
    return call


def organizer(call: Identified) -> Call:
    if not signed_in(call).actor.is_organizer:
        raise Forbidden("Only an organizer may do this.")
    return call


def campaign_organizer(call: InCampaign) -> CampaignCall:
    organizer(call)
    return call


def visitor(call: InCampaign) -> CampaignCall:
    if not may_see_campaign(call, call.campaign):
        raise no_such_campaign(call.campaign.slug)
    return call


def member(call: InCampaign) -> CampaignCall:
    """An organizer, or an approved team of this campaign."""
    actor = signed_in(call).actor
    if actor.team and actor.team.campaign_id != call.campaign.id:
        raise Forbidden("This token belongs to a team of another campaign.")
    if actor.team and not actor.team.approved:
        raise Forbidden("An organizer has not yet approved your request to join.")
    return call


def team(call: InCampaign) -> TeamCall:
    own_team = member(call).own_team
    if own_team is None:
        raise Forbidden("This needs a team's token, not an organizer's.")
    return TeamCall(call.site, call.request, call.actor, call.campaign, own_team)


def item_reader(call: InCampaign) -> CampaignCall:
    if not member(call).actor.is_organizer and call.campaign.state == "draft":
        raise Forbidden("The campaign is not open yet.")
    return call


def answer_reader(call: InCampaign) -> CampaignCall:
    if not may_see_answers(member(call)):
        raise Forbidden("This would reveal answers, which are secret until the campaign is released.")
    return call


def leaderboard_reader(call: InCampaign) -> CampaignCall:
    if not may_see_leaderboard(call):
        item_reader(call)
        raise Forbidden("The organizers have hidden the leaderboard.")
    return call


def submitter(call: Identified, submission_id: str) -> SubmissionCall:
    """An organizer, or the submission's team. Others cannot tell that it exists."""
    actor = signed_in(call).actor
    with call.site.transaction() as db:
        submission = db.get(Submission, submission_id)
        if submission is None or (actor.team and actor.team.id != submission.team_id):
            raise NotFound("There is no such submission.")
        return SubmissionCall(call.site, call.request, actor, db.get_one(Campaign, submission.campaign_id), submission)


def detail_reader(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    answer_reader(found)
    return found


def submission_organizer(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    organizer(found)
    return found


def may_see_campaign(call: Call, campaign: Campaign) -> bool:
    own_team = call.actor.team
    return (
        call.actor.is_organizer or campaign.state != "draft" or bool(own_team and own_team.campaign_id == campaign.id)
    )


def may_see_answers(call: CampaignCall) -> bool:
    return call.actor.is_organizer or (call.own_team is not None and call.campaign.state == "released")


def may_see_leaderboard(call: CampaignCall) -> bool:
    audience = call.campaign.settings.leaderboard
    is_shown = audience == "public" or (audience == "teams" and call.own_team is not None)
    return call.actor.is_organizer or (is_shown and call.campaign.state != "draft")


AsProbe = Annotated[Site, Depends(probe)]
AsAnyone = Annotated[Call, Depends(anyone)]
AsOrganizer = Annotated[Call, Depends(organizer)]
AsCampaignOrganizer = Annotated[CampaignCall, Depends(campaign_organizer)]
AsVisitor = Annotated[CampaignCall, Depends(visitor)]
AsMember = Annotated[CampaignCall, Depends(member)]
AsTeam = Annotated[TeamCall, Depends(team)]
AsItemReader = Annotated[CampaignCall, Depends(item_reader)]
AsAnswerReader = Annotated[CampaignCall, Depends(answer_reader)]
AsLeaderboardReader = Annotated[CampaignCall, Depends(leaderboard_reader)]
AsSubmitter = Annotated[SubmissionCall, Depends(submitter)]
AsDetailReader = Annotated[SubmissionCall, Depends(detail_reader)]
AsSubmissionOrganizer = Annotated[SubmissionCall, Depends(submission_organizer)]
