"""From the call to a team that may take part: announcing, terms, approval and suspension."""

from tests.server.factories import TRAINING


def listed(caller):
    return [each["slug"] for each in caller.get("/campaigns").json()]


def test_labs_join_an_announced_draft_and_get_only_its_training_text(local):
    campaign = local.campaign(state="draft", files={"training": TRAINING}, share_training=True)
    local.visitor.post(f"{campaign.path}/join-requests", 404, json={"name": "early"})
    campaign.team("invited").get(f"{campaign.path}/training", 403)
    assert listed(local.visitor) == []
    campaign.change(announced=True)
    assert listed(local.visitor) == ["trial"] and "Ask to join" in local.visitor.page(campaign.path)
    assert local.visitor.get(campaign.path).json()["settings"]["seed"] is None
    team = campaign.join()
    team.get(f"{campaign.path}/training", 403)
    campaign.change_team(team, approved=True)
    team.get(f"{campaign.path}/training", 200)
    for route in ("items", "vocabulary", "leaderboard"):
        team.get(f"{campaign.path}/{route}", 403)
    team.submit(expect=409)


def test_terms_are_accepted_on_joining_and_recorded_word_for_word(server):
    campaign = server.campaign(terms="Do *not* share.")
    assert "accept" in server.visitor.post(f"{campaign.path}/join-requests", 422, json={"name": "lab"}).json()["detail"]
    team = campaign.join("lab", accept_terms=True)
    assert campaign.change_team(team, approved=True)["terms_accepted_at"]
    campaign.change(terms="Share freely.")
    team.scored()
    assert not team.get(f"{campaign.path}/team").json()["has_accepted_latest_terms"]
    assert "The terms have changed" in team.page(f"{campaign.path}/team")
    for _ in range(2):
        team.post(f"{campaign.path}/team/terms")
    records = server.organizer.get(f"{campaign.path}/acceptances").json()
    assert [(each["team"], each["terms"]) for each in records] == [("lab", "Do *not* share."), ("lab", "Share freely.")]


def test_a_team_that_was_added_accepts_before_it_downloads_or_submits(local):
    campaign = local.campaign(terms="Terms.", files={"training": TRAINING}, share_training=True)
    team = campaign.team()
    refusals = [
        team.get(f"{campaign.path}/{route}", 403).json() for route in ("items", "training", "systems/a/vocabulary")
    ]
    refusals += [team.submit(expect=403), team.register("http://127.0.0.1:9", expect=403)]
    assert all("wordbet terms --campaign trial" in each["detail"] for each in refusals)
    team.post(f"{campaign.path}/team/terms")
    team.scored()


def test_a_suspended_team_does_not_look_like_a_request(local):
    campaign = local.campaign()
    team = campaign.team("cheat")
    campaign.join("new")
    campaign.change_team(team, approved=False)
    teams = local.organizer.get(f"{campaign.path}/teams").json()
    assert {each["name"]: each["suspended"] for each in teams} == {"cheat": True, "new": False}
    control = local.organizer.page(f"{campaign.path}/control")
    assert control.count(">suspended<") == control.count(">asks to join<") == control.count(">Approve<") == 1
    assert "suspended" in team.submit(expect=403)["detail"] and "suspended" in team.page(campaign.path)
    assert not campaign.change_team(team, approved=True)["suspended"]


def test_an_unlisted_campaign_is_found_only_by_its_link_and_its_people(local):
    campaign = local.campaign(unlisted=True, title="Quiet")
    assert listed(local.visitor) == listed(local.campaign("draft", "draft").team())[1:] == []
    assert "Quiet" not in local.visitor.page("/") and "Quiet" in local.visitor.page(campaign.path)
    assert listed(campaign.team()) == ["trial"]


def test_an_archived_campaign_can_be_read_and_not_changed(local):
    campaign = local.campaign(late_entries=True, title="Old")
    team = campaign.team()
    submission = team.scored()
    campaign.change(409, archived=True, finals="by_hand")
    campaign.change(finals="by_hand")
    campaign.move("close")
    campaign.change(409, archived=True)
    campaign.move("finalize")
    campaign.change(409, archived=True, releases_at="2099-01-01")
    campaign.change(archived=True)
    refusals = [
        team.submit(expect=409),
        team.describe("system", 409, size="1"),
        campaign.rule("disqualify", submission, 409),
        campaign.change(409, title="New"),
        campaign.change_team(team, 409, approved=False),
        campaign.move("open", 409).json(),
        local.organizer.put(f"{campaign.path}/exclusions/1", 409, json={"reason": "odd"}).json(),
        local.visitor.post(f"{campaign.path}/join-requests", 409, json={"name": "new"}).json(),
    ]
    assert all("archived" in each["detail"] for each in refusals)
    assert "Old" in local.visitor.page("/").split("<h2>Archive</h2>")[1]
    assert len(campaign.board()) == 1 and team.get(f"{campaign.path}/items")
    team.token = local.organizer.post(f"{campaign.path}/teams/{team.id}/token").json()["token"]
    team.token = team.post(f"{campaign.path}/team/token").json()["token"]
    campaign.change(archived=False)
    team.submit()
