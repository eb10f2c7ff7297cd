"""No final score shows until nothing can change it, and nothing changes it afterwards."""

import pytest

from tests.server.factories import TRAINING
from tests.support import run_wordbet


def shown_share(campaign):
    return campaign.server.visitor.get(f"{campaign.path}/leaderboard").json()["share"]


def test_no_private_score_shows_while_an_upload_waits(server):
    campaign = server.campaign(private_share=0.5)
    team = campaign.team()
    first = team.scored(campaign.oracle(0.1))
    waiting = team.submit(campaign.oracle(0.5))
    assert campaign.move("close").json()["final"] is False
    assert shown_share(campaign) == team.show(first)["scores"]["share"] == "public"
    team.get(f"/submissions/{first['id']}?share=private", 403)
    team.get(f"{campaign.path}/leaderboard.csv?share=private", 403)
    team.post(f"/submissions/{waiting['id']}/cancel", 409)
    team.pin(first, 409)
    assert campaign.finals()["waiting_for"] == {"lab": "an upload is being scored"}
    assert "an upload is being scored" in server.organizer.page(f"{campaign.path}/control")
    assert "lab" in campaign.move("release", 409).json()["detail"]
    server.work()
    assert shown_share(campaign) == "private"
    assert campaign.board()[0]["scores"]["all"]["pp_sh"] == pytest.approx(2)


def test_no_private_score_shows_while_a_service_still_answers(local, new_service):
    campaign = local.campaign(private_share=0.5, windows=4)
    team = campaign.team()
    team.scored(campaign.oracle(0.5))
    service = new_service()
    shown_meanwhile = []
    service.interfere = lambda path, body: shown_meanwhile.append(shown_share(campaign))
    team.register(service.url)
    campaign.move("close")
    local.work()
    assert set(shown_meanwhile) == {"public"}
    assert shown_share(campaign) == "private"
    assert campaign.board()[1]["scores"]["windows"]["windows"] == 2


def test_finals_by_hand_wait_for_an_organizer(server, new_service):
    campaign = server.campaign(private_share=0.5, windows=4, finals="by_hand")
    service = new_service()
    campaign.team().live(service)
    asked = len(service.paths)
    campaign.move("finalize", 409)
    campaign.move("close")
    server.work()
    assert (shown_share(campaign), len(service.paths)) == ("public", asked)
    assert "Finalize" in campaign.move("release", 409).json()["detail"]
    campaign.move("open")
    campaign.move("close")
    assert campaign.move("finalize").json()["final"] is False
    assert "final runs" in campaign.move("open", 409).json()["detail"]
    server.work()
    assert campaign.move("finalize").json()["final"] is True
    assert campaign.board()[0]["scores"]["windows"]["windows"] == 2


def test_a_dated_release_waits_for_finals_by_hand(local, clock):
    campaign = local.campaign(private_share=0.5, finals="by_hand", releases_at=clock.after(hours=1))
    team = campaign.team()
    clock.advance(hours=2)
    local.work()
    team.get(f"{campaign.path}/answers", 403)
    campaign.move("finalize")
    local.work()
    team.get(f"{campaign.path}/answers", 200)


@pytest.mark.parametrize("private_share", [0, 0.5])
def test_the_bets_of_a_service_stand_after_closing(local, new_service, private_share):
    campaign = local.campaign(private_share=private_share, windows=4)
    team = campaign.team()
    service = new_service(order=1)
    submission = team.live(service)
    campaign.move("close")
    before = team.finished(submission)
    service.change_model(order=2)
    asked = len(service.paths)
    campaign.rescore(submission)
    after = team.finished(submission)
    assert (after["scores"], after["error"], len(service.paths)) == (before["scores"], None, asked)
    assert after["finished_at"] > before["finished_at"]


def test_a_rescore_before_closing_does_take_new_bets(local, new_service):
    campaign = local.campaign()
    team = campaign.team()
    service = new_service(order=1)
    before = team.live(service)
    service.change_model(order=2)
    campaign.rescore(before)
    assert team.finished(before)["scores"]["all"]["pp_sh"] < before["scores"]["all"]["pp_sh"]


def test_a_run_that_failed_is_asked_after_closing_only_for_what_is_missing(server, new_service):
    campaign = server.campaign(windows=4, finals="by_hand", private_share=0.5)
    team = campaign.team()
    service = new_service(order=1)
    service.break_after(0)
    failed = team.finished(team.register(service.url))
    assert failed["status"] == "failed"
    campaign.move("close")
    service.mend()
    service.change_model(order=2)
    campaign.rescore(failed)
    assert team.finished(failed)["scores"]["windows"]["windows"] == 2
    assert service.paths.count("/lists") == 1


@pytest.mark.parametrize(("private_share", "name"), [(0.5, "system"), (0, "another")])
def test_a_rescore_cannot_put_a_new_row_on_a_final_leaderboard(local, new_service, private_share, name):
    campaign = local.campaign(private_share=private_share)
    team = campaign.team()
    team.scored(campaign.oracle(0.1))
    cancelled = team.submit(campaign.oracle(0.5), name)
    team.post(f"/submissions/{cancelled['id']}/cancel")
    service = new_service()
    service.break_after(0, "/lists")
    failed = team.finished(team.register(service.url))
    campaign.move("close")
    service.mend()
    assert "final" in campaign.rescore(cancelled, 409)["detail"]
    assert "are final" in campaign.rescore(failed, 409)["detail"]


def test_a_new_baseline_cannot_take_the_place_of_a_final_one(local):
    campaign = local.campaign()

    def add(name, expect):
        fields = {"kind": "kneser-ney", "name": name}
        local.organizer.post(f"{campaign.path}/baselines", expect, data=fields, files={"training": TRAINING.encode()})
        local.work()

    add("first", 202)
    campaign.move("close")
    add("first", 409)
    add("second", 202)


def test_the_commands_lead_from_a_paused_run_to_the_release(new_live_server, new_service):
    live = new_live_server("one-machine")
    campaign = live.campaign(private_share=0.5, windows=4, finals="by_hand")
    team = campaign.team()
    service = new_service()
    submission = team.live(service)

    def run(caller, *arguments, **options):
        return run_wordbet(*arguments, "--server", live.url, "--token", caller.token, **options)

    service.break_after(0)
    paused = run(team, "final-run", "--campaign", "trial", "--wait", check=False)
    assert paused.returncode == 1
    assert f"wordbet mend {submission['id']}" in paused.stderr
    campaign.move("close")
    waiting = run(live, "campaign", "finals", "trial").stdout
    assert "wordbet campaign finalize trial" in waiting
    assert "its final run has paused" in waiting
    assert submission["id"] in waiting
    assert "finalize it" in run(live, "campaign", "finals", "trial", "--wait", check=False).stderr
    assert "may stop" in run(team, "mend", submission["id"], "--url", new_service().url, "--wait").stderr
    assert "already finished" in run(live, "campaign", "cancel", submission["id"], check=False).stderr
    run(live, "campaign", "finalize", "trial")
    assert "are final" in run(live, "campaign", "finals", "trial", "--wait").stdout
    assert "released" in run(live, "campaign", "release", "trial").stdout
