"""Every route declares one of the `As...` types as its first parameter, which requires one of the `rights`."""

from typing import Annotated

from fastapi import Depends, Request

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.web.calls import Call, CampaignCall, Identified, InCampaign, SubmissionCall, TeamCall
from wordbet.server.web.rights import no_such_submission


async def probe(request: Request) -> Site:
    """Anyone, without a look at credentials, which would need the database."""
    return request.app.state.site


def anyone(call: Identified) -> Call:
    return call


def organizer(call: Identified) -> Call:
    call.may.organize.require()
    return call


def campaign_organizer(call: InCampaign) -> CampaignCall:
    call.may.organize.require()
    return call


def visitor(call: InCampaign) -> CampaignCall:
    call.may.see_campaign.require()
    return call


def member(call: InCampaign) -> CampaignCall:
    call.may.take_part.require()
    return call


def team(call: InCampaign) -> TeamCall:
    call.may.act_as_team.require()
    assert call.actor.team is not None
    return TeamCall(call.site, call.request, call.actor, call.campaign, call.actor.team)


def item_reader(call: InCampaign) -> CampaignCall:
    call.may.see_items.require()
    return call


def answer_reader(call: InCampaign) -> CampaignCall:
    call.may.see_answers.require()
    return call


def leaderboard_reader(call: InCampaign) -> CampaignCall:
    call.may.see_leaderboard.require()
    return call


def submitter(call: Identified, submission_id: str) -> SubmissionCall:
    """An organizer, or the submission's team."""
    call.may.act.require()
    with call.site.transaction() as db:
        submission = db.get(Submission, submission_id)
        if submission is None:
            raise no_such_submission()
        campaign = db.get_one(Campaign, submission.campaign_id)
    call.may.within(campaign).see_submissions_of(submission.system.team.name).require()
    return SubmissionCall(call.site, call.request, call.actor, campaign, submission)


def detail_reader(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    found.may.see_answers.require()
    return found


def answerer(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    found.may.answer_for(found.submission).require()
    return found


def submission_organizer(call: Identified, submission_id: str) -> SubmissionCall:
    found = submitter(call, submission_id)
    found.may.organize.require()
    return found


def other_submission(call: SubmissionCall, other_id: str) -> Submission:
    """Return a second submission of the same campaign, which the caller must be allowed to see too."""
    other = submitter(call, other_id)
    if other.campaign.id != call.campaign.id:
        raise NotFound("This campaign has no such submission.")
    return other.submission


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
AsAnswerer = Annotated[SubmissionCall, Depends(answerer)]
AsDetailReader = Annotated[SubmissionCall, Depends(detail_reader)]
AsSubmissionOrganizer = Annotated[SubmissionCall, Depends(submission_organizer)]
