"""No slip in a date ends a campaign."""

import json
import os
import subprocess
import sys

import pytest

from tests.server.factories import CORPUS, VOCABULARY
from wordbet.server.app.web_server import listening_on


def state_of(campaign):
    return campaign.organizer.get(campaign.path).json()["state"]


def test_dates_move_a_campaign(server, clock):
    dates = {"opens_at": clock.after(days=1), "closes_at": clock.after(days=2), "releases_at": clock.after(days=3)}
    campaign = server.campaign(state="draft", **dates)
    team = campaign.team()
    assert "not open yet" in team.submit(expect=409)["detail"]
    clock.advance(days=1)
    team.submit()
    clock.advance(days=1)
    assert "closed at" in team.submit(expect=409)["detail"]
    server.work()
    team.get(f"{campaign.path}/answers", 403)
    clock.advance(days=1)
    server.work()
    team.get(f"{campaign.path}/answers", 200)
    assert len(campaign.board()) == 1


@pytest.mark.parametrize(("name", "action"), [("closes_at", "close"), ("releases_at", "release")])
def test_a_date_in_last_year_is_refused_and_names_the_action(local, clock, name, action):
    campaign = local.campaign()
    assert f"wordbet campaign {action}" in campaign.change(422, **{name: clock.after(days=-365)})["detail"]
    assert "more than a day ago" in campaign.change(422, **{name: clock.after(hours=-25)})["detail"]
    local.work()
    assert state_of(campaign) == "open"
    form = {"slug": "new", "settings": json.dumps({"items": 10, name: clock.after(days=-365)})}
    files = {"corpus": CORPUS.encode(), "vocabulary": VOCABULARY.to_text().encode()}
    assert "more than a day ago" in local.organizer.post("/campaigns", 422, data=form, files=files).text


def test_other_settings_are_saved_beside_an_old_date(local, clock):
    campaign = local.campaign(closes_at=clock.after(days=1))
    clock.advance(days=30)
    saved = campaign.change(**campaign.created["settings"] | {"title": "Over"})
    assert (saved["state"], saved["settings"]["title"]) == ("closed", "Over")


@pytest.mark.parametrize(
    ("state", "date", "question", "then"),
    [
        ("draft", "opens_at", "public at once", "open"),
        ("open", "closes_at", "will close", "closed"),
        ("closed", "releases_at", "cannot be undone", "released"),
    ],
)
def test_a_save_that_moves_the_campaign_is_asked_about_first(local, clock, state, date, question, then):
    campaign = local.campaign(state=state)
    changes = {date: clock.after(hours=-1), "title": "Changed"}
    asked = local.organizer.patch(f"{campaign.path}?ask_first=true", 428, json=changes).json()
    assert question in asked["detail"]
    local.work()
    unchanged = local.organizer.patch(f"{campaign.path}?ask_first=true", json={"total_quota": 3}).json()
    assert (unchanged["state"], unchanged["settings"]["title"], unchanged["settings"][date]) == (state, "", None)
    campaign.change(**changes)
    local.work()
    assert state_of(campaign) == then


def test_a_new_campaign_that_would_be_open_at_once_is_asked_about_first(local, clock):
    form = {"slug": "new", "settings": json.dumps({"items": 10, "opens_at": clock.after(days=-365)})}
    files = {"corpus": CORPUS.encode(), "vocabulary": VOCABULARY.to_text().encode()}
    local.organizer.post("/campaigns?ask_first=true", 428, data=form, files=files)
    assert local.organizer.get("/campaigns").json() == []
    assert local.site.files.keys("campaigns") == []


@pytest.mark.parametrize(
    ("settings", "is_entered", "refusal"),
    [
        ({}, True, None),
        ({"private_share": 0.5}, False, None),
        ({"private_share": 0.5, "finals": "by_hand"}, True, None),
        ({"private_share": 0.5}, True, "has shown the final scores"),
    ],
)
def test_extending_a_passed_deadline_opens_the_campaign_or_says_why_not(local, clock, settings, is_entered, refusal):
    campaign = local.campaign(closes_at=clock.after(hours=1), **settings)
    team = campaign.team()
    if is_entered:
        team.scored()
    clock.advance(hours=2)
    local.work()
    assert (refusal or "Move or remove `closes_at`") in campaign.move("open", 409).text
    reply = campaign.change(409 if refusal else 200, closes_at=clock.after(days=1))
    if refusal:
        assert refusal in reply["detail"]
        kept = local.organizer.get(campaign.path).json()
        assert (kept["state"], kept["settings"]) == ("closed", campaign.created["settings"])
    else:
        assert (reply["state"], reply["final"]) == ("open", False)
        assert team.scored()["scores"]["share"] == "public"


def test_a_passed_release_date_that_was_the_deadline_can_be_extended(local, clock):
    campaign = local.campaign(releases_at=clock.after(hours=1), finals="by_hand", private_share=0.5)
    campaign.team().scored()
    clock.advance(hours=2)
    local.work()
    assert campaign.change(releases_at=clock.after(days=1))["state"] == "open"
    campaign.move("close")
    clock.advance(days=2)
    assert campaign.change(releases_at=clock.after(days=1))["state"] == "closed"


def test_finals_that_would_also_release_say_so_first(local, clock):
    campaign = local.campaign(releases_at=clock.after(hours=1), finals="by_hand")
    warning = "shown to every team"
    campaign.move("close")
    assert warning not in local.organizer.page(f"{campaign.path}/control")
    clock.advance(hours=2)
    assert warning in local.organizer.page(f"{campaign.path}/control")
    assert warning in local.organizer.patch(f"{campaign.path}?ask_first=true", 428, json={"finals": "at_closing"}).text


@pytest.mark.parametrize(("typed", "state"), [("n", "open"), ("y", "closed")])
def test_at_a_terminal_the_command_asks_before_a_date_closes_the_campaign(local, clock, typed, state):
    campaign = local.campaign()
    keyboard, terminal = os.openpty()
    os.write(keyboard, f"{typed}\n".encode())
    with listening_on(local.app, "127.0.0.1", 0) as listener:
        change = ["--set", f"closes_at={clock.after(hours=-1)}", "--server", listener.url, "--token", local.token]
        command = [sys.executable, "-m", "wordbet", "campaign", "settings", "trial", *change]
        asked = subprocess.run(command, stdin=terminal, capture_output=True, text=True, timeout=120, check=False)
    os.close(keyboard)
    os.close(terminal)
    assert "the campaign will close" in asked.stderr
    assert state_of(campaign) == state


@pytest.mark.parametrize("old_deadline", [None, "2050-01-01"])
def test_a_new_deadline_opens_a_campaign_that_was_closed_by_hand(local, old_deadline):
    campaign = local.campaign(state="closed", closes_at=old_deadline)
    assert campaign.change(timezone="Asia/Tokyo", releases_at="2060-01-01")["state"] == "closed"
    asked = local.organizer.patch(f"{campaign.path}?ask_first=true", 428, json={"closes_at": "2051-01-01"})
    assert "opens the campaign again" in asked.text
    assert campaign.change(closes_at="2051-01-01")["state"] == "open"
    campaign.team().scored()


def test_a_new_deadline_is_refused_once_final_scores_have_been_shown(local):
    campaign = local.campaign(private_share=0.5)
    campaign.team().scored()
    campaign.move("close")
    local.work()
    assert "has shown the final scores" in campaign.change(409, closes_at="2051-01-01")["detail"]


@pytest.mark.parametrize(
    ("state", "date"),
    [("open", "opens_at"), ("closed", "opens_at"), ("released", "closes_at"), ("released", "releases_at")],
)
def test_a_date_to_come_is_refused_for_a_step_that_is_past(local, state, date):
    campaign = local.campaign(state=state)
    campaign.change(409, **{date: "2051-01-01"})
    kept = local.organizer.get(campaign.path).json()
    assert (kept["state"], kept["settings"][date]) == (state, None)


def test_a_released_campaign_cannot_be_extended(local, clock):
    campaign = local.campaign(closes_at=clock.after(hours=1))
    clock.advance(hours=2)
    campaign.move("release")
    assert "have been released" in campaign.change(409, closes_at=clock.after(days=1))["detail"]


@pytest.mark.parametrize(
    ("typed", "zone", "deadline"),
    [
        ("2031-07-01", "America/Los_Angeles", "2031-07-01T23:59:59.999999-07:00"),
        ("2031-07-01T12:00", "Europe/Paris", "2031-07-01T12:00:00+02:00"),
        ("2031-07-01", "AoE", "2031-07-01T23:59:59.999999-12:00"),
        ("2031-07-01", "UTC-12", "2031-07-01T23:59:59.999999-12:00"),
        ("2031-07-01T12:00Z", "Europe/Paris", "2031-07-01T14:00:00+02:00"),
        ("2031-07-01 AoE", "Europe/Paris", "2031-07-02T13:59:59.999999+02:00"),
    ],
)
def test_only_a_date_without_a_zone_keeps_its_wall_clock_time(local, typed, zone, deadline):
    campaign = local.campaign(closes_at=typed)
    campaign.change(timezone="Asia/Tokyo")
    assert campaign.change(timezone=zone)["settings"]["closes_at"] == deadline


def test_a_deadline_in_paris_saved_twice_is_the_same_instant(server):
    campaign = server.campaign(timezone="Europe/Paris", closes_at="2031-07-01T23:59")
    once = campaign.created["settings"]
    twice = campaign.change(**once)["settings"]
    assert once == twice
    assert twice["closes_at"] == "2031-07-01T23:59:00+02:00"
    assert "2031-07-01 23:59 Europe/Paris" in server.visitor.page(campaign.path)


@pytest.mark.parametrize("typed", ["8999-12-31", "8999-12-31T23:59Z"])
def test_the_last_date_can_be_read_in_every_zone(local, typed):
    campaign = local.campaign(closes_at=typed)
    for zone in ("Europe/Paris", "Pacific/Kiritimati", "AoE"):
        campaign.change(timezone=zone)
        assert "trial" in local.visitor.page("/")
    campaign.change(422, closes_at="9999-12-31")


def test_a_setting_that_is_no_text_is_not_stored(local):
    campaign = local.campaign()
    for name in ("title", "description", "timezone", "closes_at"):
        body = json.dumps({name: "half \ud83d"})
        local.organizer.patch(campaign.path, 422, content=body, headers={"Content-Type": "application/json"})
    assert local.organizer.get(campaign.path).json()["settings"] == campaign.created["settings"]


def test_one_campaign_never_stops_the_dates_of_another(server, clock):
    campaigns = [server.campaign(slug, releases_at=clock.after(hours=1)) for slug in ("a", "broken", "z")]
    with server.site.engine.begin() as connection:
        connection.exec_driver_sql("""UPDATE campaigns SET stored_settings = '{"items": 0}' WHERE slug = 'broken'""")
    clock.advance(hours=2)
    server.step()
    assert state_of(campaigns[0]) == state_of(campaigns[2]) == "released"
