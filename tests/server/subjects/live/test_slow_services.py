"""A slow service gets the ordinary limits, and keeps no other team waiting."""

import threading
from dataclasses import replace

import pytest
from starlette.responses import JSONResponse

from tests.server.services import eventually
from wordbet.betservice import client

pytestmark = pytest.mark.long


def test_the_handshakes_short_limits_hold_only_for_the_handshake(local, new_service, monkeypatch):
    monkeypatch.setattr(client, "_HANDSHAKE", replace(client._HANDSHAKE, attempts=1, longest_wait=0))
    service = new_service()
    team = local.campaign(windows=2).team()
    submission = team.register(service.url)
    while "/info" not in service.paths:
        local.step()
    not_yet_refused = {"/info", "/lists", "/expand"}

    def be_busy_once(path, body):
        if path not in not_yet_refused:
            return None
        not_yet_refused.remove(path)
        return JSONResponse({}, 503, {"Retry-After": "1"})

    service.interfere = be_busy_once
    assert team.finished(submission)["scores"]["windows"]["windows"] == 2
    assert not not_yet_refused


def test_handshakes_that_hang_leave_the_scoring_queue_free(new_live_server, new_service):
    live = new_live_server("one-machine", workers=1)
    campaign = live.campaign()
    service = new_service()
    service.held_path = "/info"
    hanging = [(team, team.register(service.url)) for team in map(campaign.team, "ab")]
    eventually(lambda: len(service.paths) >= 2)
    team = campaign.team()
    upload = team.submit()
    eventually(lambda: team.show(upload)["status"] == "scored")
    assert [owner.show(submission)["status"] for owner, submission in hanging] == ["running", "running"]


@pytest.mark.parametrize("slowness", ["each reply is slow", "it asks to wait"])
def test_a_slow_service_gives_way_and_then_goes_on(new_live_server, new_service, slowness):
    live = new_live_server("one-machine", long_workers=1, job_silence_seconds=2)
    campaign = live.campaign(windows=6)
    slow = new_service()
    other_is_scored = threading.Event()

    def drag(path, body):
        if path != "/expand" or other_is_scored.is_set():
            return None
        if slowness == "it asks to wait" and len(slow.paths) % 2:
            return JSONResponse({}, 503, {"Retry-After": "3"})
        other_is_scored.wait(1)
        return None

    slow.interfere = drag
    slow_team = campaign.team("slow")
    dragging = slow_team.register(slow.url)
    eventually(slow.expands)
    team = campaign.team()
    quick = new_service()
    submission = team.register(quick.url)
    eventually(lambda: team.show(submission)["status"] == "scored")
    assert len(slow.expands()) < len(quick.expands()) / 2
    other_is_scored.set()
    assert slow_team.finished(dragging)["scores"] == team.show(submission)["scores"]
    assert sorted(slow.expands()) == sorted(quick.expands())
