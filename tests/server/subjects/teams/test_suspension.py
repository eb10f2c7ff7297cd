"""A suspended team is a visitor who is told why. The table of permissions has each route."""

import pytest


@pytest.mark.parametrize("is_series", [False, True])
@pytest.mark.parametrize("settings", [{"state": "draft"}, {"unlisted": True}])
def test_it_finds_what_a_visitor_finds(local, is_series, settings):
    campaign = local.series().round("trial", **settings) if is_series else local.campaign(**settings)
    team = campaign.team()
    lists = ["/campaigns", "/series", *["/series/news"] * is_series]
    as_a_member = [team.get(path).json() for path in lists]
    campaign.change_team(team, approved=False)
    assert [team.get(path).json() for path in lists] == [local.visitor.get(path).json() for path in lists]
    assert "trial" not in team.page("/") and "has suspended" in team.page("/")
    if "state" in settings:
        assert team.get(campaign.path, 403).json() == team.get("/campaigns/missing", 403).json()
    campaign.change_team(team, approved=True)
    assert [team.get(path).json() for path in lists] == as_a_member


def test_its_token_and_its_session_work_again_once_it_is_approved(server):
    campaign = server.campaign()
    team = campaign.team()
    queued = team.submit()
    path = f"/submissions/{queued['id']}"
    browser = server.browser()
    browser.post("/api/v1/team-session", json={"token": team.token}).raise_for_status()
    campaign.change_team(team, approved=False)
    refusals = [
        team.post(f"{path}/cancel", 403),
        team.get(f"{path}/file", 403),
        server.visitor.post("/team-session", 403, json={"token": team.token}),
        browser.get(path),
    ]
    assert all("has suspended" in each.text for each in refusals)
    overview = browser.get(campaign.path).text
    assert "Sign out" in overview and "Ask to join" not in overview
    campaign.change_team(team, approved=True)
    assert browser.get(path).status_code == 200
    assert team.finished(queued)["status"] == "scored"


def test_a_link_that_was_mailed_earlier_gives_it_no_token(new_server, mailbox):
    server = new_server("one-machine", smtp_url=mailbox.url)
    campaign = server.campaign()
    team = campaign.team(contact="lab@example.org")
    server.visitor.post("/lost-token", json={"email": "lab@example.org"})
    server.work()
    [letter] = mailbox.take()
    link = {"link": letter.get_content().split("link=")[1].strip()}
    campaign.change_team(team, approved=False)
    assert "has suspended" in server.visitor.post("/new-token", 403, json=link).text
    campaign.change_team(team, approved=True)
    server.visitor.post("/new-token", 201, json=link)


def test_a_suspended_team_is_not_told_to_sign_in(local):
    campaign = local.campaign()
    team = campaign.team()
    campaign.change_team(team, approved=False)
    page = team.page(campaign.path)
    assert "Sign in with your token" not in page and "while your team is suspended" in page
    assert "Sign in with your token" in local.visitor.page(campaign.path)
