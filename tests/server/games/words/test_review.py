import json

import pytest

from tests.server.factories import json_lines


def test_near_misses_and_items_that_every_system_fails(server):
    words = ["Egypte", "porte-monnaie", "aujourdhui", "chat", "zèbre"]
    vocabulary = "égypte\nportemonnaie\naujourd'hui\nchat\nzèbre\n"
    campaign = server.campaign(corpus="\n".join(words), vocabulary=vocabulary, items=5)
    campaign.team().scored(json_lines({"id": item, "words": vocabulary.split()[:4]} for item in campaign.answers))
    review = server.organizer.get(f"{campaign.path}/review").json()
    assert {item["answer"]: item["guesses"] for item in review["near_misses"]} == {
        "Egypte": {"égypte": 1},
        "porte-monnaie": {"portemonnaie": 1},
        "aujourdhui": {"aujourd'hui": 1},
    }
    assert {item["answer"] for item in review["failed_by_all"]} == set(words) - {"chat"}


def test_an_exclusion_changes_every_score_at_once_under_a_new_signature(server):
    campaign = server.campaign()
    team, route = campaign.team(), f"{campaign.path}/exclusions/5"
    lists = [json.loads(line) for line in campaign.oracle(0.5).splitlines()]
    before = team.scored(json_lines(each | {"bets": [1e-30]} if each["id"] == 5 else each for each in lists))
    server.organizer.put(route, 422, json={"reason": " "})
    server.organizer.put(route, json={"reason": "misspelled"})
    after = team.show(before)["scores"]
    assert (after["all"]["items"], after["all"]["pp_sh"]) == (39, pytest.approx(2))
    assert after["signature"] != before["scores"]["signature"] and campaign.board()[0]["scores"] == after
    assert "misspelled" in server.organizer.page(f"{campaign.path}/review")
    server.organizer.delete(route)
    assert team.show(before)["scores"] == before["scores"]


def test_the_last_item_cannot_be_excluded(server):
    campaign = server.campaign(items=1)
    server.organizer.put(f"{campaign.path}/exclusions/1", 409, json={"reason": "odd"})
    server.organizer.put(f"{campaign.path}/exclusions/2", 404, json={"reason": "odd"})
