"""A request to join can be repeated, by its sender alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.factories import Caller, Team

KEY = "5f0c7a9e-83d1-4b62-a4f7-19ce20d6b8e3"
BODY = {"name": "lab", "contact": "lab@example.org"}


def ask(server, path, expect=201, key=KEY, **changes):
    headers = {"Idempotency-Key": key} if key else {}
    return server.visitor.post(f"{path}/join-requests", expect, json=BODY | changes, headers=headers).json()


@pytest.mark.parametrize("path", ["/campaigns/alone", "/campaigns/first", "/series/news"])
def test_requests_side_by_side_make_one_team_and_every_token_works(server, path):
    campaign = server.campaign("alone") if "alone" in path else server.series().round("first")
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: ask(server, path), range(4)))
    [team] = server.organizer.get(f"{path}/teams").json()
    server.organizer.patch(f"{path}/teams/{team['id']}", json={"approved": True})
    for reply in replies:
        assert reply["id"] == team["id"]
        Caller(server.http, reply["token"]).get(f"{campaign.path}/items")
    assert campaign.audit().count(("asked to join", "lab")) == 1


@pytest.mark.parametrize("path", ["/campaigns/first", "/series/news"])
def test_a_repeat_is_answered_though_the_campaign_has_changed(local, path):
    campaign = local.series().round("first")
    first = ask(local, path)
    campaign.change(terms="New terms.", join_requests=False)
    assert ask(local, path)["id"] == first["id"]
    assert local.organizer.get(f"{campaign.path}/acceptances").json() == []


def test_nothing_but_the_same_request_gets_a_token(local, clock):
    campaign = local.campaign()
    first = ask(local, campaign.path)
    for other in ({"key": None}, {"key": KEY[::-1]}, {"contact": "spy@example.org"}, {"name": "LAB"}):
        assert "is taken" in ask(local, campaign.path, 409, **other)["detail"]
    assert ask(local, campaign.path, name="other")["id"] != first["id"]
    assert ask(local, local.campaign("elsewhere").path)["id"] != first["id"]
    Caller(local.http, KEY).get("/campaigns", 401)
    with local.site.engine.connect() as connection:
        stored = "".join(connection.connection.driver_connection.iterdump())
    assert KEY not in stored and first["token"] not in stored
    clock.advance(hours=24, minutes=1)
    ask(local, campaign.path, 409)


@pytest.mark.parametrize("key", ["1", "join as our lab", "a" * 40, "00000000-0000-0000-0000-000000000001"])
def test_a_key_that_could_be_guessed_is_ignored(local, key):
    campaign = local.campaign()
    ask(local, campaign.path, key=key)
    ask(local, campaign.path, 409, key=key)


def test_guesses_are_throttled(local):
    campaign = local.campaign()
    ask(local, campaign.path)
    for guess in range(19):
        ask(local, campaign.path, 409, key=f"{KEY}{guess}")
    ask(local, campaign.path, 429)


@pytest.mark.parametrize("is_series", [False, True])
def test_a_key_undoes_neither_a_suspension_nor_a_new_token(local, is_series):
    campaign = local.series().round("first") if is_series else local.campaign()
    team = Team(campaign, ask(local, campaign.path))
    repeated = Team(campaign, ask(local, campaign.path))
    campaign.change_team(team, approved=False)
    assert "has suspended" in ask(local, campaign.path, 403)["detail"]
    campaign.change_team(team, approved=True)
    team.post(f"{campaign.path}/team/token")
    ask(local, campaign.path, 409)
    repeated.get(f"{campaign.path}/items", 401)
