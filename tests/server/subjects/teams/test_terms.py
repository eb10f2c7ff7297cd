"""A team is recorded as accepting only a text that it was shown."""

import hashlib
import re

import pytest


def target_in(page, route):
    """The request that the page's form would make."""
    return re.search(rf'data-api="POST /api/v1([^"]*/{route}[^"]*)"', page)[1]


def accepted(campaign):
    return [each["terms"] for each in campaign.organizer.get(f"{campaign.path}/acceptances").json()]


@pytest.mark.parametrize("path", ["/campaigns/trial", "/series/news"])
@pytest.mark.parametrize("first_terms", ["Share nothing.", ""])
def test_a_page_with_old_terms_cannot_join(local, path, first_terms):
    campaign = local.series().round("trial", terms=first_terms)
    body = {"name": "lab", "accept_terms": bool(first_terms)}
    stale = target_in(local.visitor.page(path), "join-requests")
    campaign.change(terms="Cède tout.\r\n")
    assert "terms have changed" in local.visitor.post(stale, 409, json=body).text
    assert local.organizer.get(f"{path}/teams").json() == []
    fresh = target_in(local.visitor.page(path), "join-requests")
    assert fresh.endswith(hashlib.sha256("Cède tout.\r\n".encode()).hexdigest())
    local.visitor.post(fresh, 201, json=body | {"accept_terms": True})
    assert accepted(campaign) == ["Cède tout.\r\n"]


def test_a_new_round_does_not_slip_its_terms_under_the_page_of_its_series(local):
    series = local.series()
    series.round("first", "draft", announced=True, terms="Mild.")
    stale = target_in(local.visitor.page(series.path), "join-requests")
    series.round("second", "draft", announced=True, terms="Harsh.")
    local.visitor.post(stale, 409, json={"name": "lab", "accept_terms": True})


def test_terms_that_were_dropped_hold_up_no_request(local):
    campaign = local.campaign(terms="Mild.")
    stale = target_in(local.visitor.page(campaign.path), "join-requests")
    campaign.change(terms="")
    local.visitor.post(stale, 201, json={"name": "lab", "accept_terms": True})
    assert accepted(campaign) == []


def test_a_page_with_old_terms_cannot_accept_them(local):
    campaign = local.campaign(terms="Mild.")
    team = campaign.team()
    stale = target_in(team.page(campaign.path), "team/terms")
    campaign.change(terms="Harsh.")
    team.post(stale, 409)
    assert accepted(campaign) == []
    team.post(target_in(team.page(campaign.path), "team/terms"), 204)
    assert accepted(campaign) == ["Harsh."]
