"""An upload whose last byte came in time counts, however long the server then takes."""

import pytest

from tests.server.subjects.uploads.test_tus import create, send
from wordbet.server.api import submissions


@pytest.mark.parametrize("route", ["plain", "tus"])
def test_the_finals_and_a_dated_release_wait_for_an_upload_that_is_being_stored(server, clock, monkeypatch, route):
    campaign = server.campaign(private_share=0.5)
    team = campaign.team()
    bets = campaign.bets()
    server.work()
    campaign.change(releases_at=clock.after(seconds=15))
    put = server.site.files.put
    meanwhile = []

    def put_slowly(key, source):
        if not meanwhile:
            clock.advance(seconds=30)
            server.work()
            meanwhile.append(campaign.finals())
        put(key, source)

    if route == "tus":
        url = create(team, len(bets))
        send(team, url, 0, bets[:100])
    monkeypatch.setattr(server.site.files, "put", put_slowly)
    if route == "tus":
        send(team, url, 100, bets[100:])
    else:
        team.submit(bets)
    assert (meanwhile[0]["final"], meanwhile[0]["waiting_for"]) == (False, {"lab": "an upload is being stored"})
    server.work()
    assert team.get(campaign.path).json()["state"] == "released"
    assert len(campaign.board()) == 1


def test_a_wait_for_the_server_before_it_reads_the_body_does_not_count(local, clock, monkeypatch):
    campaign = local.campaign(closes_at=clock.after(minutes=1))
    team = campaign.team()
    refuse_early = submissions._refuse_early

    def wait_for_a_thread(*arguments):
        clock.advance(minutes=2)
        local.work()
        refuse_early(*arguments)

    monkeypatch.setattr(submissions, "_refuse_early", wait_for_a_thread)
    team.scored()
    assert "closed at" in team.submit(expect=409)["detail"]


def test_an_upload_whose_last_part_is_late_is_refused(local, clock):
    campaign = local.campaign(closes_at=clock.after(minutes=1))
    team = campaign.team()
    bets = campaign.bets()
    url = create(team, len(bets))
    send(team, url, 0, bets[:100])
    clock.advance(minutes=2)
    assert "closed at" in send(team, url, 100, bets[100:], 409).text
