import re

import pytest
from sqlalchemy import select

from tests.server.factories import Caller
from tests.support import run_wordbet
from wordbet.server.app.web_server import first_sign_in_link
from wordbet.server.subjects.accounts.tables import Organizer, Token

ACCOUNT = {"name": "chair", "password": "a long password"}


def signed_in(server, account=ACCOUNT, expect=204, **options):
    browser = Caller(server.browser(**options))
    browser.post("/session", expect, json=account)
    return browser


def csrf(browser):
    return {"X-CSRF-Token": re.search(r'csrf-token" content="(\w+)"', browser.page("/"))[1]}


def test_the_first_link_works_once(server):
    token = first_sign_in_link(server.site, "http://here").partition("=")[2]
    Caller(server.http, token).get("/organizers", 401)
    browser = Caller(server.browser())
    browser.post("/setup", 403, json=ACCOUNT | {"token": "guess"})
    browser.post("/setup", 422, json=ACCOUNT | {"token": token, "password": "short"})
    browser.post("/setup", 201, json=ACCOUNT | {"token": token})
    assert browser.get("/organizers").json()[0]["name"] == "chair"
    server.visitor.post("/setup", 403, json={"name": "second", "password": "a long password", "token": token})
    assert first_sign_in_link(server.site, "http://here") is None


@pytest.mark.parametrize(("days", "status"), [(6, 201), (8, 403)])
def test_the_first_link_works_for_a_week(local, clock, days, status):
    token = first_sign_in_link(local.site, "http://here").partition("=")[2]
    clock.advance(days=days)
    local.visitor.post("/setup", status, json=ACCOUNT | {"token": token})


def test_tokens_and_passwords_are_stored_hashed(server):
    server.organizer.post("/organizers", json=ACCOUNT)
    secrets = [server.token, server.campaign().team().token, signed_in(server).http.cookies["wordbet_session"]]
    with server.site.transaction() as db:
        stored = str(db.execute(select(Token.__table__)).all())
        assert db.scalar(select(Organizer.password_hash)).startswith("$argon2")
    assert not any(secret in stored for secret in secrets)


def test_a_session_needs_the_csrf_token_to_change_anything(server):
    server.organizer.post("/organizers", json=ACCOUNT)
    browser = signed_in(server)
    browser.post("/account/token", 403)
    browser.post("/account/token", 403, headers={"X-CSRF-Token": "0" * 64})
    browser.post("/account/token", 403, headers=csrf(browser) | {"Sec-Fetch-Site": "cross-site"})
    browser.post("/account/token", 201, headers=csrf(browser))
    cookie = browser.http.cookies["wordbet_session"]
    browser.delete("/session", headers=csrf(browser))
    server.visitor.get("/organizers", 401, headers={"Cookie": f"wordbet_session={cookie}"})


def test_sign_in_is_throttled_but_not_for_the_owner_elsewhere(server):
    server.organizer.post("/organizers", json=ACCOUNT)
    for _ in range(5):
        signed_in(server, ACCOUNT | {"password": "wrong"}, 401)
    signed_in(server, expect=429)
    signed_in(server, client=("another address", 1))


def test_the_reset_command_replaces_a_password_and_ends_sessions(new_server):
    server = new_server("one-machine")
    server.organizer.post("/organizers", json=ACCOUNT)
    browser, environment = signed_in(server), {"WORDBET_DATA_DIR": str(server.site.settings.data_dir)}
    password = run_wordbet("admin", "reset-password", "chair", env=environment).stdout.strip()
    browser.get("/organizers", 401)
    signed_in(server, expect=401)
    signed_in(server, ACCOUNT | {"password": password})
    token = run_wordbet("admin", "token", env=environment).stdout.removesuffix("\n")
    Caller(server.http, token).get("/organizers")


def test_changing_a_password_needs_the_current_one(server):
    server.organizer.post("/organizers", json=ACCOUNT)
    browser, other = signed_in(server), signed_in(server)
    change = {"password": "wrong", "new_password": "another long one"}
    browser.put("/account/password", 403, json=change, headers=csrf(browser))
    browser.put("/account/password", json=change | {"password": ACCOUNT["password"]}, headers=csrf(browser))
    browser.get("/organizers")
    other.get("/organizers", 401)


def test_rotation_ends_the_earlier_token_and_its_sessions(server):
    campaign = server.campaign()
    team, browser = campaign.team(), Caller(server.browser())
    browser.post("/team-session", json={"token": team.token})
    browser.get(f"{campaign.path}/items")
    fresh = Caller(server.http, server.organizer.post(f"{campaign.path}/teams/{team.id}/token").json()["token"])
    for caller, status in [(team, 401), (browser, 401), (fresh, 200)]:
        caller.get(f"{campaign.path}/items", status)
    rotated = Caller(server.http, server.organizer.post("/account/token").json()["token"])
    server.organizer.get("/tokens", 401)
    rotated.delete(f"/tokens/{rotated.get('/tokens').json()[0]['id']}")
    rotated.get("/tokens", 401)


def test_a_request_to_join_works_once_approved(server):
    campaign = server.campaign()
    asked = server.visitor.post(
        f"{campaign.path}/join-requests", json={"name": "new lab", "contact": "lab@example.org"}
    ).json()
    lab = Caller(server.http, asked["token"])
    assert "approved" in lab.get(f"{campaign.path}/items", 403).json()["detail"]
    server.organizer.patch(f"{campaign.path}/teams/{asked['id']}", json={"approved": True})
    lab.get(f"{campaign.path}/items")
    server.visitor.post(f"{campaign.path}/join-requests", 409, json={"name": "new lab"})
    campaign.change(join_requests=False)
    server.visitor.post(f"{campaign.path}/join-requests", 409, json={"name": "late lab"})


def test_a_team_with_results_can_be_suspended_but_not_removed(server):
    campaign = server.campaign()
    team = campaign.team()
    team.scored()
    server.organizer.delete(f"{campaign.path}/teams/{team.id}", 409)
    server.organizer.patch(f"{campaign.path}/teams/{team.id}", json={"approved": False})
    assert campaign.board() == []
    team.submit(expect=403)
