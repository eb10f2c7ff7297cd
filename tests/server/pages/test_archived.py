"""An archived campaign offers nothing that it refuses."""

import json

import pytest

from tests.server.games.bytes.labs import ByteCampaign, scored
from tests.server.pages.markup import tags_of

ORGANIZERS_PAGES = ["", "/leaderboard", "/control", "/preview", "/review", "/analysis", "/settings", "/audit"]


def archive(local, game, new_service):
    """Return a campaign with something of everything, its team, and the team's submissions."""
    if game == "bytes":
        campaign = ByteCampaign(local, late_entries=True)
        lab = scored(campaign)
        lab.final()
        team, submissions = lab.caller, [lab.submission]
    else:
        campaign = local.campaign(late_entries=True)
        team = campaign.team()
        submissions = [team.scored(), team.live(new_service())]
    submissions.append(campaign.baseline())
    campaign.join()
    local.organizer.post(f"{campaign.path}/announcements", json={"title": "News"})
    local.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": "a slip"})
    campaign.move("close")
    local.work()
    campaign.move("release")
    campaign.change(archived=True)
    return campaign, team, submissions


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_no_form_of_an_archived_campaign_is_refused_for_that(local, new_service, game):
    campaign, team, submissions = archive(local, game, new_service)
    of_submissions = [f"/submissions/{each['id']}" for each in submissions]
    visits = [(local.organizer, campaign.path + page) for page in ORGANIZERS_PAGES]
    visits += [(local.organizer, path) for path in of_submissions]
    visits += [(team, path) for path in (campaign.path, f"{campaign.path}/team", *of_submissions[:-1])]
    offered = [
        (caller, attributes)
        for caller, path in visits
        for _, attributes in tags_of(caller.page(path))
        if "data-api" in attributes
    ]
    refused = set()
    # A new token comes last, since it ends the old one.
    for caller, form in sorted(offered, key=lambda each: "/token" in each[1]["data-api"]):
        method, path = form["data-api"].split()
        body = {} if path == f"/api/v1{campaign.path}" else json.loads(form.get("data-body", "{}"))
        reply = local.http.request(method, path, json=body, headers={"Authorization": f"Bearer {caller.token}"})
        if "is archived" in reply.text:
            refused.add(form["data-api"])
    assert len(offered) > 5
    assert refused == set()

    settings = tags_of(local.organizer.page(f"{campaign.path}/settings"))
    fields = [each for tag, each in settings if tag in ("input", "select", "textarea")]
    assert {each.get("name") for each in fields if "disabled" not in each} == {"unlisted", "archived"}
